//! Loading policy text with options.

use std::path::Path;

use geogrant_compiler::Source;
use geogrant_compiler::internal::verify::Unknowns;

use crate::{Bundle, LoadError};

/// [`Bundle::load`] and [`Bundle::load_file`], with options.
///
/// ```
/// let loader = geogrant::Loader::new().require_proofs(true);
/// assert!(loader.load("map", "spatial next symmetric; assert symmetric(next*);").is_ok());
/// assert!(loader.load("map", "spatial next; assert symmetric(next*);").is_err());
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Loader {
    unknowns: Unknowns,
}

impl Loader {
    /// The default options.
    pub fn new() -> Self {
        Self::default()
    }

    /// Whether an assertion that is neither proved nor refuted fails the load. By default it is a
    /// warning. A refuted one always fails the load.
    pub fn require_proofs(mut self, require: bool) -> Self {
        self.unknowns = Unknowns::refused_if(require);
        self
    }

    /// Compiles policy text.
    ///
    /// # Errors
    ///
    /// As for [`Bundle::load`].
    pub fn load(&self, name: &str, text: &str) -> Result<Bundle, LoadError> {
        Bundle::load_source(name, &Source::new(name, text), self.unknowns)
    }

    /// Compiles a policy file.
    ///
    /// # Errors
    ///
    /// As for [`Bundle::load_file`].
    pub fn load_file(&self, path: impl AsRef<Path>) -> Result<Bundle, LoadError> {
        let name = path.as_ref().file_stem().unwrap_or_default();
        Bundle::load_source(
            &name.to_string_lossy(),
            &Source::read(&path)?,
            self.unknowns,
        )
    }
}

impl Bundle {
    /// Compiles policy text now. Its rules are planned as at build time, and then interpreted.
    ///
    /// # Errors
    ///
    /// Every mistake in the text, or else every refuted assertion, each with its place under `name`.
    pub fn load(name: &str, text: &str) -> Result<Self, LoadError> {
        Loader::new().load(name, text)
    }

    /// [`Self::load`] for a file, which may have a byte-order mark or be in UTF-16.
    ///
    /// # Errors
    ///
    /// As for [`Self::load`], or a failure to read.
    pub fn load_file(path: impl AsRef<std::path::Path>) -> Result<Self, LoadError> {
        Loader::new().load_file(path)
    }
}
