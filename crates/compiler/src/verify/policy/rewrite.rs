//! A policy with its primitives replaced.

use geogrant_schema::{SocialId, TagId};

use crate::checked::{Form, Formula, Policy, PolicyBody, Quantifier, Range, Relation, SocialPath};

/// What to put in place of each primitive. By default, itself.
pub trait Rewrite {
    fn primitive(&self, relation: &Relation) -> Relation {
        relation.clone()
    }

    fn link(&self, id: SocialId) -> SocialPath {
        SocialPath::Link(id)
    }

    fn tag(&self, id: TagId) -> Form {
        Form::Tagged(id)
    }

    /// For a modality whose parts are already rewritten.
    fn modal(&self, quantifier: Quantifier, range: Range, body: Formula) -> Form {
        Form::Modal(quantifier, range, body.into())
    }
}

pub fn rewrite(policy: &Policy, rule: &dyn Rewrite) -> Policy {
    let body = match &policy.body {
        PolicyBody::Pure(pure) => PolicyBody::Pure(relation(pure, rule)),
        PolicyBody::Formula(body) => PolicyBody::Formula(formula(body, rule)),
    };
    Policy {
        name: policy.name.clone(),
        body,
        ..*policy
    }
}

fn relation(whole: &Relation, rule: &dyn Rewrite) -> Relation {
    let one = |inner| Box::new(relation(inner, rule));
    let each = |parts: &[Relation]| parts.iter().map(|part| relation(part, rule)).collect();
    match whole {
        Relation::Converse(inner) => Relation::Converse(one(inner)),
        Relation::Complement(inner) => Relation::Complement(one(inner)),
        Relation::Repeat(inner, times) => Relation::Repeat(one(inner), *times),
        Relation::Union(parts) => Relation::Union(each(parts)),
        Relation::Intersection(parts) => Relation::Intersection(each(parts)),
        Relation::Sequence(parts) => Relation::Sequence(each(parts)),
        Relation::Stored(_)
        | Relation::Coloc
        | Relation::Kind(_)
        | Relation::Place(_)
        | Relation::Within(_)
        | Relation::Topology(_) => rule.primitive(whole),
    }
}

fn path(whole: &SocialPath, rule: &dyn Rewrite) -> SocialPath {
    let each = |parts: &[SocialPath]| parts.iter().map(|part| path(part, rule)).collect();
    match whole {
        SocialPath::Link(id) => rule.link(*id),
        SocialPath::Converse(inner) => SocialPath::Converse(path(inner, rule).into()),
        SocialPath::Repeat(inner, times) => SocialPath::Repeat(path(inner, rule).into(), *times),
        SocialPath::Union(parts) => SocialPath::Union(each(parts)),
        SocialPath::Sequence(parts) => SocialPath::Sequence(each(parts)),
    }
}

fn formula(whole: &Formula, rule: &dyn Rewrite) -> Formula {
    let one = |body| Box::new(formula(body, rule));
    let each = |parts: &[Formula]| parts.iter().map(|part| formula(part, rule)).collect();
    let form = match &whole.form {
        Form::Constant(_) | Form::Is(_) | Form::Located => whole.form.clone(),
        Form::Tagged(tag) => rule.tag(*tag),
        Form::At(place) => Form::At(relation(place, rule)),
        Form::Not(body) => Form::Not(one(body)),
        Form::And(parts) => Form::And(each(parts)),
        Form::Or(parts) => Form::Or(each(parts)),
        Form::Jump(variable, body) => Form::Jump(*variable, one(body)),
        Form::Bind(body) => Form::Bind(one(body)),
        Form::Scope(near, body) => Form::Scope(relation(near, rule), one(body)),
        Form::Modal(quantifier, range, body) => {
            let range = match range {
                Range::Anyone => Range::Anyone,
                Range::Path(walk) => Range::Path(path(walk, rule)),
            };
            rule.modal(*quantifier, range, formula(body, rule))
        }
    };
    Formula { form, ..*whole }
}
