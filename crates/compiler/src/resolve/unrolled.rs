//! How many steps an expression has once its repetitions are written out.

use geogrant_model::{Diagnostic, Relation, ReportKind, SocialPath, Span};

use crate::limits;

pub fn relation(whole: &Relation) -> u64 {
    match whole {
        Relation::Converse(inner) | Relation::Complement(inner) => relation(inner),
        Relation::Union(all) | Relation::Intersection(all) | Relation::Sequence(all) => {
            all.iter().map(relation).fold(0, u64::saturating_add)
        }
        Relation::Repeat(inner, times) => {
            relation(inner).saturating_mul(times.copies().max(1).into())
        }
        Relation::Stored(_)
        | Relation::Coloc
        | Relation::Kind(_)
        | Relation::Place(_)
        | Relation::Within(_)
        | Relation::WithinSetting(_)
        | Relation::Topology(_) => 1,
    }
}

pub fn path(whole: &SocialPath) -> u64 {
    match whole {
        SocialPath::Link(_) => 1,
        SocialPath::Converse(inner) => path(inner),
        SocialPath::Union(all) | SocialPath::Sequence(all) => {
            all.iter().map(path).fold(0, u64::saturating_add)
        }
        SocialPath::Repeat(inner, times) => {
            path(inner).saturating_mul(times.copies().max(1).into())
        }
    }
}

pub fn check(steps: u64, span: Span) -> Result<(), Diagnostic> {
    let limit = limits::UNROLLED_STEPS;
    if steps <= limit {
        return Ok(());
    }
    let message = format!("this has more than {limit} steps with its repetitions written out");
    Err(Diagnostic::new(message, span)
        .kind(ReportKind::Limit)
        .help("nested repetitions multiply; `*` and `+` cost one step, however far they go"))
}
