//! What a PATH argument asks to be run.

use std::path::{Path, PathBuf};

use geogrant::__suite::{Folder, SuiteFile};
use geogrant_compiler::Error;

/// A policy file and some of its suites.
pub struct Target {
    pub policies: PathBuf,
    pub suites: Vec<SuiteFile>,
    pub has_every_suite: bool,
}

#[derive(Default)]
pub struct Selection {
    pub targets: Vec<Target>,
    /// Policy files without suites, and suites without policy files.
    pub faults: Vec<Error>,
}

impl Selection {
    pub fn of(path: &Path) -> Result<Self, Error> {
        let metadata = path.metadata().map_err(|error| {
            Error::unlocated(
                format!("cannot access `{}`: {error}", path.display()),
                "give a folder of policies, a .grant file or a .suite file; `geogrant init` writes a first one",
            )
        })?;
        if metadata.is_file() {
            return Self::file(path);
        }
        let folder = Folder::open(path)?;
        if folder.policies.is_empty() {
            return Self::within_bundle(path);
        }
        let mut selection = Self {
            targets: Vec::new(),
            faults: folder.strays()?,
        };
        for (name, policies) in &folder.policies {
            selection.add_bundle(&folder, name, policies)?;
        }
        Ok(selection)
    }

    fn file(path: &Path) -> Result<Self, Error> {
        let folder = Folder::open(parent(path))?;
        let found = folder
            .policies
            .iter()
            .find(|(_, policies)| policies.file_name() == path.file_name());
        let Some((name, policies)) = found else {
            return Self::within_bundle(path);
        };
        let mut selection = Self::default();
        selection.add_bundle(&folder, name, policies)?;
        Ok(selection)
    }

    fn add_bundle(&mut self, folder: &Folder, name: &str, policies: &Path) -> Result<(), Error> {
        let suites = folder.suites(name)?;
        if suites.is_empty() {
            self.faults.push(folder.no_suite(name));
        } else {
            self.targets.push(Target {
                policies: policies.to_owned(),
                suites,
                has_every_suite: true,
            });
        }
        Ok(())
    }

    /// The suites at or under `path`, which belong to the nearest policy files above it.
    fn within_bundle(path: &Path) -> Result<Self, Error> {
        let absolute = std::path::absolute(path).map_err(|error| Error::io(path, error))?;
        let mut selection = Self::default();
        // As written first, so that the output names files as the user does.
        if let Some(folder) = nearest_folder(path).or_else(|| nearest_folder(&absolute)) {
            for (name, policies) in &folder.policies {
                let mut suites = folder.suites(name)?;
                suites.retain(|file| {
                    std::path::absolute(&file.path).is_ok_and(|file| file.starts_with(&absolute))
                });
                if !suites.is_empty() {
                    selection.targets.push(Target {
                        policies: policies.clone(),
                        suites,
                        has_every_suite: false,
                    });
                }
            }
        }
        if selection.targets.is_empty() {
            selection.faults.push(Error::unlocated(
                format!("`{}` leads to no suite of any policy file", path.display()),
                "the suites of NAME.grant are NAME.suite beside it, and the files under NAME/",
            ));
        }
        Ok(selection)
    }
}

fn nearest_folder(path: &Path) -> Option<Folder> {
    let mut folders = path
        .ancestors()
        .filter_map(|inner| Folder::open(parent(inner)).ok());
    folders.find(|folder| !folder.policies.is_empty())
}

fn parent(path: &Path) -> &Path {
    path.parent()
        .filter(|parent| !parent.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}
