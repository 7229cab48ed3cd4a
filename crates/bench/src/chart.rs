//! The headline ratios as bars on a logarithmic axis.

use crate::report::figure;

/// One peer's time as a multiple of geogrant's, on each workload.
pub struct Panel {
    pub title: String,
    pub bars: Vec<Bar>,
}

pub struct Bar {
    pub label: String,
    pub ratio: f64,
}

const COLUMNS: usize = 2;
const PANEL_WIDTH: f64 = 480.0;
const LABEL_WIDTH: f64 = 200.0;
const AXIS_WIDTH: f64 = 220.0;
const ROW_HEIGHT: f64 = 20.0;
const HEADING_HEIGHT: f64 = 44.0;
const PANEL_MARGINS: f64 = 64.0;

/// A range of whole powers of ten, which always takes in a ratio of 1.
struct Axis {
    low: i32,
    high: i32,
}

impl Axis {
    fn covering(panels: &[Panel]) -> Self {
        let powers = || {
            panels
                .iter()
                .flat_map(|panel| &panel.bars)
                .map(|bar| bar.ratio.log10())
        };
        Self {
            low: powers().fold(0.0, f64::min).floor() as i32,
            high: powers().fold(1.0, f64::max).ceil() as i32,
        }
    }

    fn x(&self, ratio: f64) -> f64 {
        let share = (ratio.log10() - f64::from(self.low)) / f64::from(self.high - self.low);
        LABEL_WIDTH + AXIS_WIDTH * share
    }
}

pub fn svg(panels: &[Panel]) -> String {
    let axis = Axis::covering(panels);
    let mut body = String::new();
    let mut top = HEADING_HEIGHT;
    for row in panels.chunks(COLUMNS) {
        for (column, panel) in row.iter().enumerate() {
            let left = column as f64 * PANEL_WIDTH;
            body += &format!(
                "<g transform=\"translate({left} {top})\">\n{}</g>\n",
                draw(panel, &axis)
            );
        }
        let bars = row.iter().map(|panel| panel.bars.len()).max().unwrap_or(0);
        top += PANEL_MARGINS + ROW_HEIGHT * bars as f64;
    }
    let width = PANEL_WIDTH * COLUMNS as f64;
    let heading = "Each peer's time as a multiple of geogrant's: right of 1×, geogrant is faster";
    format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{top}" viewBox="0 0 {width} {top}" role="img" font-family="sans-serif" font-size="12" fill="#1f2328">
<title>{heading}</title>
<rect width="{width}" height="{top}" fill="#ffffff"/>
<text x="16" y="28" font-size="16" font-weight="bold">{heading}</text>
{body}</svg>
"##
    )
}

fn draw(panel: &Panel, axis: &Axis) -> String {
    let text = |x: f64, y: f64, anchor: &str, words: &str| {
        format!(
            r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}">{}</text>"#,
            escape(words)
        )
    };
    let first = 28.0;
    let bottom = first + ROW_HEIGHT * panel.bars.len() as f64;
    let mut parts = vec![format!(
        r#"<text x="16" y="18" font-size="13" font-weight="bold">{}</text>"#,
        escape(&panel.title)
    )];
    for power in axis.low..=axis.high {
        let ratio = 10f64.powi(power);
        let (x, colour) = (
            axis.x(ratio),
            if power == 0 { "#1f2328" } else { "#d8dee4" },
        );
        parts.push(format!(
            r#"<path d="M{x:.1} {first}V{bottom}" stroke="{colour}"/>"#
        ));
        parts.push(text(x, bottom + 15.0, "middle", &format!("{ratio}×")));
    }
    for (row, bar) in panel.bars.iter().enumerate() {
        let y = first + ROW_HEIGHT * row as f64 + 3.0;
        let (left, right) = (axis.x(bar.ratio.min(1.0)), axis.x(bar.ratio.max(1.0)));
        let colour = if bar.ratio >= 1.0 {
            "#2f6fb0"
        } else {
            "#c8641e"
        };
        parts.push(text(LABEL_WIDTH - 8.0, y + 11.0, "end", &bar.label));
        parts.push(format!(
            r#"<rect x="{left:.1}" y="{y}" width="{:.1}" height="14" fill="{colour}"/>"#,
            right - left
        ));
        parts.push(text(
            right + 4.0,
            y + 11.0,
            "start",
            &format!("{}×", figure(bar.ratio)),
        ));
    }
    parts.join("\n") + "\n"
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;")
}
