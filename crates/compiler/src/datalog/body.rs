//! Rewriting the body of a rule without changing its meaning.

use indexmap::IndexSet;

use super::{Body, Literal, Predicate, RuleSet, State, Var};

/// The variables of some literals, in order of appearance.
pub fn variables<'a>(literals: impl IntoIterator<Item = &'a Literal>) -> IndexSet<Var> {
    literals
        .into_iter()
        .flat_map(|literal| &literal.args)
        .copied()
        .collect()
}

/// Writes `to` wherever `from` stands.
pub fn substitute(body: &mut Body, from: Var, to: Var) {
    for var in body.iter_mut().flat_map(|literal| &mut literal.args) {
        if *var == from {
            *var = to;
        }
    }
}

/// Splits a body into the groups that share no variable for which `joins` holds.
pub fn components(mut body: Body, joins: impl Fn(Var) -> bool) -> Vec<Body> {
    let mut groups = Vec::new();
    while !body.is_empty() {
        let mut group = vec![body.remove(0)];
        let mut next = 0;
        while let Some(literal) = group.get(next) {
            let shared: Vec<Var> = literal
                .args
                .iter()
                .copied()
                .filter(|&var| joins(var))
                .collect();
            if !shared.is_empty() {
                group.extend(body.extract_if(.., |other| {
                    other.args.iter().any(|var| shared.contains(var))
                }));
            }
            next += 1;
        }
        groups.push(group);
    }
    groups
}

impl RuleSet {
    /// Drops what is repeated or implied. Gives `None` if the body can never hold.
    pub fn simplify(&self, body: Body) -> Option<Body> {
        let mut kept = IndexSet::new();
        for literal in body {
            let literal = self.normalise(literal);
            if literal.predicate == Predicate::Equal && literal.args[0] == literal.args[1] {
                if literal.negated {
                    return None;
                }
            } else {
                kept.insert(literal);
            }
        }
        let placed: IndexSet<(State, Var)> = kept
            .iter()
            .filter(|literal| {
                matches!(literal.predicate, Predicate::Related(_)) && !literal.negated
            })
            .flat_map(|literal| literal.args.iter().map(|&var| (literal.state, var)))
            .collect();
        let settled = |literal: &Literal| {
            literal.predicate == Predicate::Located
                && placed.contains(&(literal.state, literal.args[0]))
        };
        if kept.iter().any(|literal| {
            literal.negated && (settled(literal) || kept.contains(&literal.opposite()))
        }) {
            return None;
        }
        Some(
            kept.into_iter()
                .filter(|literal| !settled(literal))
                .collect(),
        )
    }

    /// One spelling for each literal that has several.
    pub fn normalise(&self, mut literal: Literal) -> Literal {
        match literal.predicate {
            Predicate::Equal => {
                literal.args.sort();
                literal.state = State::This;
            }
            Predicate::Linked(id) if self.declarations.social[id.index()].symmetric => {
                literal.args.sort()
            }
            Predicate::Related(id)
                if literal.args[0] == literal.args[1] && self.spatial.is_reflexive(id) =>
            {
                literal.predicate = Predicate::Located;
                literal.args.truncate(1);
            }
            Predicate::Related(id) if literal.args[0] > literal.args[1] => {
                literal.predicate = Predicate::Related(self.spatial.relation(id).converse);
                literal.args.reverse();
            }
            Predicate::Located
            | Predicate::Tagged(_)
            | Predicate::Adopts(_)
            | Predicate::EitherAdopts(_)
            | Predicate::Linked(_)
            | Predicate::Related(_)
            | Predicate::Sparse(_)
            | Predicate::Walks(_)
            | Predicate::Transition(..)
            | Predicate::CutOff(..)
            | Predicate::Derived(_)
            | Predicate::AtLeast(..) => {}
        }
        literal
    }
}
