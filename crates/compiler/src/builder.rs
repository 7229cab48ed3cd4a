//! Compiling a folder of policy files from a build script.

use std::path::{Path, PathBuf};
use std::{env, fs};

use crate::compile::compile_verified;
use crate::files::{entries, has_extension};
use crate::verify::Unknowns;
use crate::{Error, Source};

/// Compiles every `NAME.grant` in a folder into the bundle `NAME`. Call it from `build.rs`.
///
/// It tells Cargo to run the script again when a file in the folder is changed, added or removed.
/// That replaces Cargo's default of running it after any change to the package.
///
/// # Errors
///
/// The mistakes in the first file that has any, or a failure to read or write.
pub fn build(folder: impl AsRef<Path>) -> Result<(), Error> {
    Builder::new(folder).build()
}

/// [`build`], with options.
#[derive(Clone, Debug)]
#[must_use]
pub struct Builder {
    folders: Vec<PathBuf>,
    show_warnings: bool,
    unknowns: Unknowns,
}

impl Builder {
    /// Starts with the policy files in one folder.
    pub fn new(folder: impl AsRef<Path>) -> Self {
        Self {
            folders: vec![folder.as_ref().to_owned()],
            show_warnings: true,
            unknowns: Unknowns::Warn,
        }
    }

    /// Adds another folder. A script builds once: each build replaces all bundles of the last.
    pub fn folder(mut self, folder: impl AsRef<Path>) -> Self {
        self.folders.push(folder.as_ref().to_owned());
        self
    }

    /// Whether Cargo shows the policies' warnings, as it does by default.
    pub fn show_warnings(mut self, show: bool) -> Self {
        self.show_warnings = show;
        self
    }

    /// Whether an assertion that is neither proved nor refuted fails the build. By default it is a
    /// warning. A refuted one always fails the build.
    pub fn require_proofs(mut self, require: bool) -> Self {
        self.unknowns = Unknowns::refused_if(require);
        self
    }

    /// Compiles the files.
    ///
    /// # Errors
    ///
    /// As for [`build`].
    pub fn build(self) -> Result<(), Error> {
        let out = env::var_os("OUT_DIR").map(PathBuf::from).ok_or_else(|| {
            Error::unlocated(
                "OUT_DIR is not set",
                "call this from a build script, for which Cargo sets it",
            )
        })?;
        let [bundles, constants] = ["geogrant", "geogrant_names"].map(|folder| out.join(folder));
        for folder in [&bundles, &constants] {
            fs::create_dir_all(folder).map_err(|error| Error::io(folder, error))?;
        }

        let mut names: Vec<String> = Vec::new();
        for folder in &self.folders {
            println!("cargo::rerun-if-changed={}", folder.display());
            let all = entries(folder)?;
            for path in all.iter().filter(|path| has_extension(path, "grant")) {
                let name = bundle_name(path, &names)?;
                let source = Source::read(path)?;
                let compiled = compile_verified(&source, self.unknowns)?;
                for warning in compiled.warnings.iter().filter(|_| self.show_warnings) {
                    warning
                        .to_string()
                        .lines()
                        .for_each(|line| println!("cargo::warning={line}"));
                }
                let file = format!("{name}.rs");
                write_if_changed(&bundles.join(&file), &compiled.rust(&name, &source)?)?;
                write_if_changed(
                    &constants.join(&file),
                    &crate::names::emit(&compiled.plan.schema),
                )?;
                names.push(name);
            }
        }

        // A bundle whose file is gone must stop compiling, not live on in its last form.
        for path in [entries(&bundles)?, entries(&constants)?].concat() {
            if !names
                .iter()
                .any(|name| path.file_stem().is_some_and(|stem| stem == name.as_str()))
            {
                fs::remove_file(&path).map_err(|error| Error::io(&path, error))?;
            }
        }
        write_if_changed(
            &out.join("geogrant_bundles.rs"),
            &format!("all_bundles! {{ {names:?} }}\n"),
        )
    }
}

fn bundle_name(path: &Path, taken: &[String]) -> Result<String, Error> {
    let refuse = |why: &str| {
        Error::unlocated(
            format!("cannot name a bundle after {path:?}: {why}"),
            "rename the file",
        )
    };
    let name = path
        .file_stem()
        .and_then(|stem| stem.to_str())
        .ok_or_else(|| refuse("it is not Unicode"))?;
    // Generated files would collide on a file system that ignores case.
    if taken
        .iter()
        .any(|other| other.to_lowercase() == name.to_lowercase())
    {
        return Err(refuse("another file has that name"));
    }
    Ok(name.to_owned())
}

fn write_if_changed(path: &Path, text: &str) -> Result<(), Error> {
    if fs::read(path).is_ok_and(|old| old == text.as_bytes()) {
        return Ok(());
    }
    fs::write(path, text).map_err(|error| Error::io(path, error))
}
