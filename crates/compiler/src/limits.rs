//! The bounds on a policy file. docs/limits.md states them for users.

/// Bytes in a file.
pub const SOURCE_BYTES: usize = 1 << 20;
/// Tokens in one statement, which bounds the parser's stack.
pub const STATEMENT_TOKENS: usize = 20_000;
/// Declared names and assertions in a file.
pub const DECLARATIONS: usize = 2_000;
/// Bytes in a name.
pub const NAME_BYTES: usize = 128;
/// Bytes in a place id: the most that an event may carry.
pub const ID_BYTES: usize = geogrant_model::MAX_ID_BYTES;
/// Levels of an expression as written, where a pair of brackets is a level too.
pub const WRITTEN_DEPTH: usize = 128;
/// Levels of an expression with its definitions expanded. Later passes recurse this deep.
pub const EXPANDED_DEPTH: usize = 64;
/// Operators and operands in one statement with its definitions expanded.
pub const STATEMENT_NODES: usize = 2_000;
/// The same, over a whole file.
pub const FILE_NODES: usize = 50_000;
/// A number in `{m,n}`.
pub const REPETITIONS: u32 = 1_000;
/// Steps in one relation or path with its repetitions written out.
pub const UNROLLED_STEPS: u64 = 1_000;
/// The number after `atleast` or `atmost`.
pub const COUNT: u32 = 1_000_000;
/// Warnings reported for one file.
pub const WARNINGS: usize = 50;
/// Errors reported for one file.
pub const ERRORS: usize = 50;

/// A limit on what the compiler will generate, as the error of passing it.
#[derive(Clone, Copy, Debug)]
pub struct TooLarge {
    pub most: usize,
    pub what: &'static str,
}

impl TooLarge {
    pub const fn past(most: usize, what: &'static str) -> Self {
        Self { most, what }
    }

    pub fn check(self, count: usize) -> Result<(), Self> {
        if count > self.most { Err(self) } else { Ok(()) }
    }
}
