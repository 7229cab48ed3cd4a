//! `geogrant init`.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use geogrant::__suite::Suite;
use geogrant::Bundle;
use geogrant_compiler::Source;
use geogrant_model::text;

use super::test::snapshot::new_header;
use crate::console::Console;
use crate::failure::{Failure, Status, keep_status};
use crate::input::{InputError, Problem};
use crate::output::Output;

const POLICIES: &str = include_str!("starter.grant");
const SUITE: &str = include_str!("starter.suite");

#[derive(clap::Args)]
pub struct Init {
    /// The project's folder, which is created if need be [default: the current one]
    #[arg(value_name = "FOLDER", value_hint = clap::ValueHint::DirPath)]
    folder: Option<PathBuf>,
    /// The name of the bundle
    #[arg(long, default_value = "places", value_parser = bundle_name)]
    name: String,
}

fn bundle_name(name: &str) -> Result<String, &'static str> {
    let is_plain = |character: char| character.is_alphanumeric() || "_-".contains(character);
    if name.is_empty() || !name.chars().all(is_plain) {
        return Err("use letters, digits, `_` and `-`");
    }
    Ok(name.to_owned())
}

impl Init {
    /// Writes all three files or none.
    pub fn run(self, console: &Console) -> Result<Status, Failure> {
        let (root, name) = (self.folder.unwrap_or_default(), self.name);
        let policies = root.join("policies");
        let suite = policies.join(format!("{name}.suite"));
        let snapshot = new_header(&suite) + &transcript(&name)?;
        let files = [
            (policies.join(format!("{name}.grant")), POLICIES),
            (suite, SUITE),
            (
                root.join("snapshots")
                    .join("suites")
                    .join(format!("{name}.snap")),
                &snapshot,
            ),
        ];
        // A link that leads nowhere is in the way too.
        if let Some((path, _)) = files
            .iter()
            .find(|(path, _)| path.symlink_metadata().is_ok())
        {
            return Err(fault(path, "it exists already").into());
        }
        let mut created = Vec::new();
        for (path, text) in &files {
            if let Err(error) = create(path, text, &mut created) {
                // The error to report is the first one.
                created.iter().for_each(|path| drop(fs::remove_file(path)));
                return Err(fault(path, &format!("cannot create it: {error}")).into());
            }
        }
        let written: String = created
            .iter()
            .map(|path| format!("wrote {}\n", text::plain(&path.to_string_lossy())))
            .collect();
        let next = format!(
            "{written}next: geogrant test {}",
            text::plain(&policies.to_string_lossy())
        );
        keep_status(Status::Success, Output::new(console).finish(next))
    }
}

fn transcript(name: &str) -> Result<String, Failure> {
    let source = Source::new("starter.suite", SUITE);
    let suite = Suite::parse(source, Path::new(""), &Bundle::load(name, POLICIES)?)?;
    let outcome = suite.run(|_, _| {});
    match outcome.failures {
        Some(error) => Err(error.into()),
        None => Ok(outcome.transcript.unwrap_or_default()),
    }
}

fn create<'a>(path: &'a Path, text: &str, created: &mut Vec<&'a Path>) -> io::Result<()> {
    fs::create_dir_all(path.parent().unwrap_or(path))?;
    let mut file = File::create_new(path)?;
    created.push(path);
    file.write_all(text.as_bytes())
}

fn fault(path: &Path, cause: &str) -> InputError {
    Problem::new(
        cause,
        "nothing was written; choose another --name or folder",
    )
    .in_file(&path.to_string_lossy())
}
