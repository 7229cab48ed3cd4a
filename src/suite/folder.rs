//! Which suites belong to which bundle, and where their snapshots are.

use std::path::{Path, PathBuf};

use geogrant_compiler::Error;
use geogrant_compiler::internal::{entries, has_extension};
use indexmap::IndexMap;

use super::limits;

/// A folder of policy files and their suites.
#[derive(Debug)]
pub struct Folder {
    path: PathBuf,
    snapshots: PathBuf,
    /// Each `NAME.grant`, by name.
    pub policies: IndexMap<String, PathBuf>,
}

/// A suite and its snapshot.
#[derive(Debug)]
pub struct SuiteFile {
    /// The suite.
    pub path: PathBuf,
    /// Where its snapshot is, or would be.
    pub snapshot: PathBuf,
}

impl Folder {
    /// Lists the policy files.
    pub fn open(path: &Path) -> Result<Self, Error> {
        let real = path
            .canonicalize()
            .map_err(|error| Error::io(path, error))?;
        let root = match (path.parent(), real.parent()) {
            (Some(parent), _) if path.ends_with("policies") => parent,
            (_, Some(parent)) if real.ends_with("policies") => parent,
            _ => path,
        };
        let policies = entries(path)?
            .into_iter()
            .filter(|entry| has_extension(entry, "grant"));
        Ok(Self {
            path: path.to_owned(),
            snapshots: root.join("snapshots").join("suites"),
            policies: policies.map(|file| (stem(&file), file)).collect(),
        })
    }

    /// `NAME.suite` and the suites under `NAME/`, in order.
    pub fn suites(&self, bundle: &str) -> Result<Vec<SuiteFile>, Error> {
        let mut paths = Vec::new();
        for entry in entries(&self.path)? {
            if entry.is_dir() && entry.file_name().is_some_and(|name| name == bundle) {
                collect_suites(&entry, 1, &mut paths)?;
            } else if has_extension(&entry, "suite") && stem(&entry) == bundle {
                paths.insert(0, entry);
            }
        }
        let with_snapshot = |path: PathBuf| {
            let relative = path.strip_prefix(&self.path).unwrap_or(&path);
            SuiteFile {
                snapshot: self.snapshots.join(relative).with_extension("snap"),
                path,
            }
        };
        Ok(paths.into_iter().map(with_snapshot).collect())
    }

    /// The error for a bundle without suites.
    pub fn no_suite(&self, bundle: &str) -> Error {
        Error::unlocated(
            format!(
                "`{}` has no suite for the bundle `{bundle}`",
                self.path.display()
            ),
            &format!("write `{bundle}.suite` there, or `.suite` files under `{bundle}/`"),
        )
    }

    /// An error for each suite that is named after no policy file, and so would never run.
    pub fn strays(&self) -> Result<Vec<Error>, Error> {
        let mut strays = Vec::new();
        for entry in entries(&self.path)? {
            let (bundle, mut files) = if entry.is_dir() {
                let name = entry.file_name().unwrap_or_default().to_string_lossy();
                (name.into_owned(), entries(&entry)?)
            } else {
                (stem(&entry), vec![entry])
            };
            // A subfolder with policy files is a folder in its own right.
            if self.policies.contains_key(&bundle)
                || files.iter().any(|file| has_extension(file, "grant"))
            {
                continue;
            }
            files.retain(|file| has_extension(file, "suite"));
            strays.extend(files.iter().map(|file| {
                Error::unlocated(
                    format!(
                        "`{}` would never run: there is no `{bundle}.grant`",
                        file.display()
                    ),
                    "the suites of NAME.grant are NAME.suite and the files under NAME/",
                )
            }));
        }
        Ok(strays)
    }
}

fn collect_suites(folder: &Path, depth: usize, paths: &mut Vec<PathBuf>) -> Result<(), Error> {
    if depth > limits::FOLDER_DEPTH {
        return Err(Error::unlocated(
            format!(
                "`{}` is more than {} folders deep",
                folder.display(),
                limits::FOLDER_DEPTH
            ),
            "move it up, or remove the link that leads in a circle",
        ));
    }
    for entry in entries(folder)? {
        if entry.is_dir() {
            collect_suites(&entry, depth + 1, paths)?;
        } else if has_extension(&entry, "suite") {
            paths.push(entry);
        }
    }
    Ok(())
}

fn stem(path: &Path) -> String {
    path.file_stem()
        .unwrap_or_default()
        .to_string_lossy()
        .into_owned()
}
