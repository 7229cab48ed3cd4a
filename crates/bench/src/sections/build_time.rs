//! `build`: what a bundle of 50 policies adds to an application's release build.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Result, ensure};

use crate::cargo;
use crate::measure::timed;
use crate::options::Options;
use crate::report::{Findings, Table, Target, figure};

const FIFTY: &str = include_str!("../../fifty.grant");

const BUILD_SCRIPT: &str =
    r#"fn main() -> Result<(), geogrant_compiler::Error> { geogrant_compiler::build("policies") }"#;
const WITH_BUNDLE: &str = r#"fn main() {
    let engine = geogrant::Engine::new(geogrant::include_bundle!("fifty"));
    print!("{}", engine.bundle().policies().count());
}"#;
const WITHOUT_BUNDLE: &str = r#"fn main() { print!("0"); }"#;

pub fn run(_: &Options) -> Result<Findings> {
    let scratch = tempfile::tempdir()?;
    let folder = scratch.path();
    lay_out(folder)?;
    // The first build is of the dependencies, which no bundle adds to.
    build(folder, WITHOUT_BUNDLE, 0)?;
    let without = build(folder, WITHOUT_BUNDLE, 0)?;
    fs::write(folder.join("policies/fifty.grant"), FIFTY)?;
    let with = build(folder, WITH_BUNDLE, 50)?;

    let mut table = Table::new(
        "Rebuilding an application whose dependencies are built:",
        &["Without a bundle, s", "With 50 policies, s", "Added, s"],
    );
    table.row([without, with, with - without].map(figure));
    let mut target = Target::new("A bundle of 50 policies adds under 30 s to a release build");
    if !cfg!(debug_assertions) {
        target.judge("longer", with - without < 30.0);
    }
    Ok(Findings::new([table], [target]))
}

fn lay_out(folder: &Path) -> Result<()> {
    let workspace = cargo::workspace()?;
    // A JSON string is also a TOML one.
    let library = serde_json::to_string(&workspace)?;
    let compiler = serde_json::to_string(&workspace.join("crates/compiler"))?;
    let manifest = format!(
        r#"[package]
name = "fifty-policies"
edition = "2024"

[dependencies]
geogrant = {{ path = {library} }}

[build-dependencies]
geogrant-compiler = {{ path = {compiler} }}

[workspace]
"#
    );
    fs::write(folder.join("Cargo.toml"), manifest)?;
    fs::copy(workspace.join("Cargo.lock"), folder.join("Cargo.lock"))?;
    fs::write(folder.join("build.rs"), BUILD_SCRIPT)?;
    fs::create_dir(folder.join("src"))?;
    Ok(fs::create_dir(folder.join("policies"))?)
}

/// The seconds that it takes to build a program, which must then report so many policies.
fn build(folder: &Path, main: &str, policies: usize) -> Result<f64> {
    fs::write(folder.join("src/main.rs"), main)?;
    let (program, lap) = timed(|| cargo::build(folder, "fifty-policies"))?;
    let reported: usize = String::from_utf8(cargo::output(&mut Command::new(program))?)?.parse()?;
    ensure!(
        reported == policies,
        "the program has {reported} policies, not {policies}"
    );
    Ok(lap.as_secs_f64())
}

#[cfg(test)]
#[test]
fn the_bundle_has_fifty_policies() {
    assert_eq!(
        geogrant::Bundle::load("fifty", FIFTY)
            .unwrap()
            .policies()
            .count(),
        50
    );
}
