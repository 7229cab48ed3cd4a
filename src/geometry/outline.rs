//! A disc as a polygon in longitude and latitude, to tell whether it lies inside an area.
//!
//! Only the predicates on figures know which of an area's edges are its boundary, and which merely
//! part two members, or run along the antimeridian or a pole.

use geogrant_model::{EARTH_RADIUS_METRES, Topology};

use super::coord::Coord;
use super::disc::Disc;
use super::figure::{Figure, Form, Part};
use super::relate::{holds_of_figures, locate};
use super::star::Side;

/// The outline has a vertex wherever the rim meets one of the evenly spaced parallels that cut the
/// disc into this many strips. So it strays by less than a strip: 0.4% of the radius.
const STRIPS: usize = 512;

/// About how many positions an outline has.
pub(super) const POSITIONS: usize = 2 * STRIPS;

/// A disc that runs off one side of the map comes back on the other.
const SHIFTS: [f64; 3] = [0.0, -360.0, 360.0];

pub(super) fn is_inside(disc: &Disc, area: &Figure) -> bool {
    // A few vertices refute most cases, and spare building the rest.
    let samples = (0..=STRIPS).step_by(STRIPS / 16);
    let mut ends = samples.flat_map(|index| Row::new(disc, index, 0.0).ends());
    if ends.any(|at| locate(at, area) == Side::Exterior) {
        return false;
    }
    let parts = SHIFTS.into_iter().flat_map(|shift| polygons(disc, shift));
    // A disc too small to have an outline is not shown to be inside.
    Figure::new(Form::MultiPolygon, parts.collect())
        .is_ok_and(|outline| holds_of_figures(&outline, Topology::Inside, area))
}

/// What is on the map of the disc, once that is moved east by `shift` degrees.
fn polygons(disc: &Disc, shift: f64) -> Vec<Part> {
    let rows: Vec<_> = (0..=STRIPS).map(|at| Row::new(disc, at, shift)).collect();
    let polygon = |run: &[Row]| {
        let up = run.iter().map(|row| row.east);
        let down = run.iter().rev().map(|row| row.west);
        vec![up.chain(down).chain([run[0].east]).collect()]
    };
    rows.chunk_by(|below, above| below.has_length() || above.has_length())
        .filter(|run| run.len() > 1)
        .map(polygon)
        .collect()
}

/// The stretch of one parallel that is in the disc and on the map.
struct Row {
    west: Coord,
    east: Coord,
}

impl Row {
    fn new(disc: &Disc, index: usize, shift: f64) -> Self {
        let centre = disc.centre.at;
        let angle = (disc.metres / EARTH_RADIUS_METRES).to_degrees();
        let (south, north) = ((centre.y - angle).max(-90.0), (centre.y + angle).min(90.0));
        let y = (south + (north - south) * (index as f64 / STRIPS as f64)).min(north);
        // The haversine formula, solved for the longitude.
        let haversine = |degrees: f64| (degrees.to_radians() / 2.0).sin().powi(2);
        let narrowing = y.to_radians().cos() * centre.y.to_radians().cos();
        let of_lon = (haversine(angle) - haversine(y - centre.y)) / narrowing;
        let half_width = 2.0 * of_lon.clamp(0.0, 1.0).sqrt().asin().to_degrees();
        let end = |offset: f64| Coord {
            x: (centre.x + shift + offset).clamp(-180.0, 180.0),
            y,
        };
        Self {
            west: end(-half_width),
            east: end(half_width),
        }
    }

    fn has_length(&self) -> bool {
        self.west != self.east
    }

    fn ends(self) -> [Coord; 2] {
        [self.west, self.east]
    }
}
