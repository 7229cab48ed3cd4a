//! Whether the log's policies are the ones that this server was given.

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use geogrant::Bundle;
use geogrant_compiler::Source;
use geogrant_store::Unavailable;
use parking_lot::Mutex;

pub struct PolicyMatch {
    /// What the server started with, which may have been compiled at build time.
    pub given: Bundle,
    file: Option<PathBuf>,
    texts: Mutex<Texts>,
    /// For questions, which must not wait for `texts`.
    differ: AtomicBool,
}

struct Texts {
    own: String,
    of_log: String,
}

impl PolicyMatch {
    pub fn new(given: Bundle, file: Option<PathBuf>, of_log: &Bundle) -> Self {
        Self {
            differ: AtomicBool::new(given.source() != of_log.source()),
            texts: Mutex::new(Texts {
                own: given.source().into(),
                of_log: of_log.source().into(),
            }),
            given,
            file,
        }
    }

    pub fn check(&self) -> Result<(), Unavailable> {
        match self.differ.load(SeqCst) {
            true => Err(Unavailable::OtherPolicies),
            false => Ok(()),
        }
    }

    fn file_holds(&self, text: &str) -> bool {
        let source = self.file.as_ref().and_then(|path| Source::read(path).ok());
        source.is_some_and(|source| source.text() == text)
    }

    /// Wraps a step that may put policies in force, so that no question sees any but its own.
    pub fn change<T, E>(
        &self,
        new: &Bundle,
        is_own_write: bool,
        step: impl FnOnce() -> Result<T, E>,
    ) -> Result<T, E> {
        let (mut texts, new) = (self.texts.lock(), new.source());
        let is_own = is_own_write || texts.own == new || self.file_holds(new);
        self.differ.fetch_or(!is_own, SeqCst);
        let outcome = step();
        if outcome.is_ok() {
            texts.of_log = new.into();
            if is_own {
                texts.own = new.into();
            }
        }
        self.differ.store(texts.own != texts.of_log, SeqCst);
        outcome
    }

    /// Resumes answers if the file has come to hold the log's policies.
    pub fn reread(&self) {
        if self.differ.load(SeqCst)
            && let Some(mut texts) = self.texts.try_lock()
            && self.file_holds(&texts.of_log)
        {
            texts.own = texts.of_log.clone();
            self.differ.store(false, SeqCst);
        }
    }
}
