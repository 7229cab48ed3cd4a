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
