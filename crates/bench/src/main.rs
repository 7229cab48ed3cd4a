//! Measures geogrant beside its peers and against its targets. docs/performance.md has the method.

mod cargo;
mod chart;
mod child;
mod contenders;
mod measure;
mod options;
mod report;
mod sections;
mod system;
mod workload;

use std::fs;

use anyhow::{Context, Result, ensure};
use clap::Parser;

use crate::options::Options;

fn main() -> Result<()> {
    let options = Options::parse();
    if let Some(job) = &options.child {
        return child::serve(job);
    }
    ensure!(
        !(cfg!(debug_assertions) && options.write.is_some()),
        "figures from a debug build are not worth keeping; add --release"
    );

    let publish = |region: &str, markdown: &str| {
        println!("{markdown}");
        let page = options.write.as_deref();
        page.map_or(Ok(()), |page| report::fill(page, region, markdown))
    };
    publish("hardware", &system::hardware()?)?;

    let mut panels = Vec::new();
    for section in sections::ALL {
        if options.wants_section(section.name) {
            eprintln!("section {}", section.name);
            let findings =
                (section.run)(&options).with_context(|| format!("in section {}", section.name))?;
            publish(section.name, &findings.to_string())?;
            panels.extend(findings.panels);
        }
    }
    if let Some(path) = &options.chart {
        ensure!(
            !panels.is_empty(),
            "there is nothing to chart without the section `updates` or `checks`, and a peer"
        );
        fs::write(path, chart::svg(&panels))
            .with_context(|| format!("cannot write {}", path.display()))?;
        if let Some(page) = &options.write {
            let beside_page = page
                .parent()
                .and_then(|folder| path.strip_prefix(folder).ok());
            let link = beside_page.unwrap_or(path).display();
            report::fill(
                page,
                "chart",
                &format!("![The peers' times as multiples of geogrant's]({link})\n"),
            )?;
        }
    }
    Ok(())
}
