//! Finds spatial expressions that the declared kinds leave with nothing to relate.
//!
//! Each expression gets a short list of patterns that covers every pair that it could relate on any
//! map. Lists only ever err on the wide side, so an empty one is proof.

use geogrant_model::{
    Declarations, Diagnostic, KindId, Repetition, Span, SpatialDeclaration, meet,
};

use crate::syntax::tree::Operator;

/// A longer list is given up for the pattern that covers everything.
const MOST_PATTERNS: usize = 8;
/// Repetitions beyond this many are covered without being counted.
const MOST_COPIES: u32 = 4;

/// A kind, or `None` for any location.
type End = Option<KindId>;

#[derive(Clone, Copy, Eq, Ord, PartialEq, PartialOrd)]
struct Pattern {
    from: End,
    to: End,
    /// Both ends are one location. `from` and `to` are then equal.
    stays: bool,
}

impl Pattern {
    fn moving(from: End, to: End) -> Self {
        let stays = false;
        Self { from, to, stays }
    }

    fn staying(at: End) -> Self {
        Self {
            stays: true,
            ..Self::moving(at, at)
        }
    }

    fn then(self, next: Self) -> Option<Self> {
        let middle = meet(self.to, next.from)?;
        Some(Self {
            from: if self.stays { middle } else { self.from },
            to: if next.stays { middle } else { next.to },
            stays: self.stays && next.stays,
        })
    }

    fn and(self, other: Self) -> Option<Self> {
        let (from, to) = (meet(self.from, other.from)?, meet(self.to, other.to)?);
        if self.stays || other.stays {
            meet(from, to).map(Self::staying)
        } else {
            Some(Self::moving(from, to))
        }
    }
}

/// The kinds that an expression can lead from and to.
#[derive(Clone)]
pub struct Ends(Vec<Pattern>);

impl Default for Ends {
    /// Anywhere to anywhere.
    fn default() -> Self {
        Self(vec![Pattern::moving(None, None)])
    }
}

impl Ends {
    fn covering(patterns: impl IntoIterator<Item = Pattern>) -> Self {
        let mut patterns: Vec<Pattern> = patterns.into_iter().collect();
        patterns.sort();
        patterns.dedup();
        if patterns.len() > MOST_PATTERNS {
            return Self::default();
        }
        Self(patterns)
    }

    pub fn staying(at: End) -> Self {
        Self(vec![Pattern::staying(at)])
    }

    pub fn stored(declaration: &SpatialDeclaration) -> Self {
        match declaration.kinds {
            Some((from, to)) => Self(vec![Pattern::moving(Some(from), Some(to))]),
            None => Self::default(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn converse(&self) -> Self {
        Self::covering(self.0.iter().map(|one| Pattern {
            from: one.to,
            to: one.from,
            stays: one.stays,
        }))
    }

    pub fn join(&self, operator: Operator, other: &Self) -> Self {
        match operator {
            Operator::Or => Self::covering(self.0.iter().chain(&other.0).copied()),
            Operator::And => self.pairs(other, Pattern::and),
            Operator::Then => self.pairs(other, Pattern::then),
        }
    }

    fn pairs(&self, other: &Self, join: fn(Pattern, Pattern) -> Option<Pattern>) -> Self {
        let with = |&first| other.0.iter().filter_map(move |&next| join(first, next));
        Self::covering(self.0.iter().flat_map(with))
    }

    pub fn repeat(&self, times: Repetition) -> Self {
        let copies = times.min.min(MOST_COPIES);
        let counted = (0..copies).fold(Self::staying(None), |so_far, _| {
            so_far.join(Operator::Then, self)
        });
        if times.max == Some(copies) {
            return counted;
        }
        let further = counted.join(Operator::Then, &self.one_or_more());
        counted.join(Operator::Or, &further)
    }

    /// A longer walk starts as some walk of two steps does, and ends as some such walk does.
    fn one_or_more(&self) -> Self {
        let twice = self.join(Operator::Then, self);
        let longer = twice.pairs(&twice, |first, last| {
            Some(Pattern::moving(first.from, last.to))
        });
        self.join(Operator::Or, &longer)
    }

    fn describe(&self, end: fn(&Pattern) -> End, declarations: &Declarations) -> String {
        let mut kinds: Vec<End> = self.0.iter().map(end).collect();
        kinds.sort();
        kinds.dedup();
        let name = |kind: End| Some(format!("`{}`", declarations.kinds[kind?.index()]));
        let names: Option<Vec<String>> = kinds.into_iter().map(name).collect();
        names.map_or("anywhere".to_owned(), |names| names.join(" or "))
    }

    fn route(&self, declarations: &Declarations) -> String {
        if self.0.iter().all(|one| one.stays && one.from.is_none()) {
            return "stays where it is".to_owned();
        }
        let from = self.describe(|one| one.from, declarations);
        let to = self.describe(|one| one.to, declarations);
        format!("leads from {from} to {to}")
    }
}

const MESSAGE: &str = "the declared kinds leave this with nothing to relate";

/// The warning for two operands whose join is empty.
pub fn mismatch(
    operator: Operator,
    (left, left_span): (&Ends, Span),
    (right, right_span): (&Ends, Span),
    declarations: &Declarations,
) -> Diagnostic {
    let help = if left.join(operator, &right.converse()).is_empty() {
        "a place has only one kind; check the declarations"
    } else {
        "`-` follows a relation backwards, as in `in / -in`"
    };
    Diagnostic::new(MESSAGE, right_span)
        .label(right.route(declarations))
        .also(left_span, left.route(declarations))
        .help(help)
}

/// The warning for a repetition of `once` that is empty.
pub fn unrepeatable(once: &Ends, span: Span, declarations: &Declarations) -> Diagnostic {
    Diagnostic::new(MESSAGE, span)
        .label(format!("one step {}", once.route(declarations)))
        .help("each step must start at the kind where the last one ended")
}
