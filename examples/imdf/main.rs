//! Turns an IMDF indoor plan into events for the bundle `indoor`.
//!
//! ```sh
//! cargo run --example imdf -- PLAN_FOLDER > plan.jsonl
//! ```
//!
//! The folder holds `level.geojson`, `unit.geojson` and `opening.geojson`.

mod derive;
mod plan;
#[cfg(test)]
mod tests;

use std::error::Error;
use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

fn main() -> ExitCode {
    let arguments: Vec<_> = std::env::args_os().skip(1).collect();
    let result = match &arguments[..] {
        [folder] => convert(Path::new(folder)),
        _ => Err("give one argument: the folder of an unzipped IMDF archive".into()),
    };
    result.map_or_else(
        |error| {
            eprintln!("error: {error}");
            ExitCode::from(2)
        },
        |()| ExitCode::SUCCESS,
    )
}

fn convert(folder: &Path) -> Result<(), Box<dyn Error>> {
    let map = derive::map(&plan::read(folder)?);
    for warning in &map.warnings {
        eprintln!("warning: {warning}");
    }
    let mut lines = String::new();
    for event in &map.events {
        lines += &serde_json::to_string(event)?;
        lines.push('\n');
    }
    match io::stdout().write_all(lines.as_bytes()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(()),
    }
}
