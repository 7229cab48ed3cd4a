//! Follows the declared kinds through a spatial expression as it was written.

use geogrant_model::Span;

use super::expression::{Progress, Resolver};
use super::literals;
use super::names::Meaning;
use crate::lint::empty_path::{self, Ends};
use crate::syntax::tree::{Expr, Operator, Shape};

impl Resolver<'_> {
    /// Warns at each smallest part that is empty. Such a part then counts as unconstrained, so that
    /// what contains it or names it draws no second warning.
    pub(super) fn ends(&mut self, expr: &Expr<'_>) -> Ends {
        let declarations = &self.names.declarations;
        match &*expr.shape {
            Shape::Name(name) => match self.names.meaning(name.text) {
                Some(Meaning::Spatial(id)) => Ends::stored(&declarations.spatial[id.index()]),
                Some(Meaning::Kind(kind)) => Ends::staying(Some(kind)),
                Some(Meaning::Coloc) => Ends::staying(None),
                Some(Meaning::Relation(index)) => match self.definitions.get(index) {
                    Some(Progress::Relation(_, _, ends)) => ends.clone(),
                    _ => Ends::default(),
                },
                _ => Ends::default(),
            },
            Shape::String => Ends::staying(None),
            Shape::Brackets(inner) => self.ends(inner),
            Shape::Converse(inner) => self.ends(inner).converse(),
            Shape::Complement(inner) => {
                self.ends(inner);
                Ends::default()
            }
            Shape::Chain(operator, all) => self.chain_ends(*operator, all).unwrap_or_default(),
            Shape::Repeat(inner, times) => {
                let once = self.ends(inner);
                let repeated = literals::repetition(*times).map(|times| once.repeat(times));
                let repeated = repeated.unwrap_or_default();
                if !repeated.is_empty() {
                    return repeated;
                }
                let warning = empty_path::unrepeatable(&once, expr.span, declarations);
                self.outcome.findings.warning(warning);
                Ends::default()
            }
            _ => Ends::default(),
        }
    }

    fn chain_ends(&mut self, operator: Operator, all: &[Expr<'_>]) -> Option<Ends> {
        let parts: Vec<(Ends, Span)> = all.iter().map(|one| (self.ends(one), one.span)).collect();
        let mut parts = parts.into_iter();
        let (mut so_far, mut covered) = parts.next()?;
        for (next, span) in parts {
            let joined = so_far.join(operator, &next);
            if joined.is_empty() {
                let (left, right) = ((&so_far, covered), (&next, span));
                let warning = empty_path::mismatch(operator, left, right, &self.names.declarations);
                self.outcome.findings.warning(warning);
                return None;
            }
            so_far = joined;
            covered.end = span.end;
        }
        Some(so_far)
    }
}
