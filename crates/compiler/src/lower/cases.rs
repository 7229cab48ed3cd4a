//! Boolean and counting connectives over rule bodies.

use crate::datalog::{Body, Literal, Predicate, RuleSet, Var, components, substitute, variables};

/// The body of a rule in the making.
#[derive(Clone, Debug, Default)]
pub struct Case {
    pub literals: Body,
    /// The variables that are existential here; the rest belong to an enclosing formula.
    pub locals: Vec<Var>,
}

/// A disjunction. Without cases it is false; with an empty case, true.
pub type Cases = Vec<Case>;

pub fn constant(value: bool) -> Cases {
    if value {
        vec![Case::default()]
    } else {
        Vec::new()
    }
}

pub fn bodies(cases: Cases) -> Vec<Body> {
    cases.into_iter().map(|case| case.literals).collect()
}

fn free_variables(cases: &[Case]) -> Vec<Var> {
    let free = |case: &Case| {
        variables(&case.literals)
            .into_iter()
            .filter(|var| !case.locals.contains(var))
            .collect::<Vec<_>>()
    };
    let mut all: Vec<Var> = cases.iter().flat_map(free).collect();
    all.sort();
    all.dedup();
    all
}

fn is_hint(literal: &Literal) -> bool {
    matches!(literal.predicate, Predicate::Sparse(_))
}

impl RuleSet {
    /// The literal if `positive`, else its negation.
    pub(super) fn literal(&self, literal: Literal, positive: bool) -> Cases {
        let literal = if positive {
            literal
        } else {
            literal.opposite()
        };
        self.case(vec![literal], Vec::new())
    }

    fn case(&self, literals: Body, locals: Vec<Var>) -> Cases {
        self.simplify(literals)
            .map(|literals| Case { literals, locals })
            .into_iter()
            .collect()
    }

    /// Conjunction. A part with several cases becomes a relation, so that nothing multiplies out.
    pub(super) fn all(&mut self, parts: impl IntoIterator<Item = Cases>) -> Cases {
        let mut parts: Vec<Cases> = parts.into_iter().collect();
        parts.retain(|part| !part.iter().any(|case| case.literals.is_empty()));
        if parts.iter().any(Vec::is_empty) {
            return constant(false);
        }
        if parts.len() == 1 {
            return parts.remove(0);
        }
        let mut whole = Case::default();
        for part in parts {
            match <[Case; 1]>::try_from(part) {
                Ok([case]) => {
                    whole.literals.extend(case.literals);
                    whole.locals.extend(case.locals);
                }
                Err(several) => whole
                    .literals
                    .push(self.name(free_variables(&several), bodies(several))),
            }
        }
        self.case(whole.literals, whole.locals)
    }

    pub(super) fn any(&self, parts: impl IntoIterator<Item = Cases>) -> Cases {
        let cases: Cases = parts.into_iter().flatten().collect();
        if cases.iter().any(|case| case.literals.is_empty()) {
            constant(true)
        } else {
            cases
        }
    }

    /// Conjunction if `conjunction`, else disjunction: what De Morgan's laws choose between.
    pub(super) fn join(&mut self, conjunction: bool, parts: Vec<Cases>) -> Cases {
        if conjunction {
            self.all(parts)
        } else {
            self.any(parts)
        }
    }

    /// Some user will do for `var`. Where an equality says who, the variable is replaced.
    pub(super) fn exists(&self, var: Var, cases: Cases) -> Cases {
        let quantify = |mut case: Case| {
            let equal = case.literals.iter().find(|literal| {
                literal.predicate == Predicate::Equal
                    && !literal.negated
                    && literal.args.contains(&var)
            });
            match equal.and_then(|literal| literal.args.iter().copied().find(|&other| other != var))
            {
                Some(other) => substitute(&mut case.literals, var, other),
                None => case.locals.push(var),
            }
            self.case(case.literals, case.locals)
        };
        self.any(cases.into_iter().map(quantify))
    }

    pub(super) fn not(&mut self, cases: Cases) -> Cases {
        let mut denials = Vec::new();
        for Case {
            mut literals,
            locals,
        } in cases
        {
            literals.retain(|literal| !is_hint(literal));
            let mut ways_to_fail = Vec::new();
            for part in components(literals, |var| locals.contains(&var)) {
                let own: Vec<Var> = variables(&part)
                    .into_iter()
                    .filter(|var| locals.contains(var))
                    .collect();
                let denial = if own.is_empty() {
                    part.iter().map(Literal::opposite).collect()
                } else {
                    let hint = self.crowd_limit(&part, &own, 0);
                    let case = [Case {
                        literals: part,
                        locals: own,
                    }];
                    let named = self.name(free_variables(&case), bodies(case.into()));
                    hint.into_iter().chain([named.opposite()]).collect()
                };
                ways_to_fail.push(self.case(denial, Vec::new()));
            }
            denials.push(self.any(ways_to_fail));
        }
        self.all(denials)
    }

    /// At least `count` users will do for `var` if `positive`, else fewer.
    pub(super) fn at_least(&mut self, count: u32, var: Var, cases: Cases, positive: bool) -> Cases {
        if count == 0 || cases.is_empty() {
            return constant((count == 0) == positive);
        }
        if count == 1 {
            let some = self.exists(var, cases);
            return if positive { some } else { self.not(some) };
        }
        let hint = match cases.as_slice() {
            [only] if !positive => self.crowd_limit(&only.literals, &[var], count - 1),
            _ => None,
        };
        let mut args = free_variables(&cases);
        args.retain(|&free| free != var);
        let id = self.define(&[args.as_slice(), &[var]].concat(), bodies(cases));
        let counted = Literal {
            negated: !positive,
            ..Literal::new(Predicate::AtLeast(count, id), args)
        };
        self.case(hint.into_iter().chain([counted]).collect(), Vec::new())
    }

    /// If `body` picks everybody in one user's scope but a few named ones, and picks at most
    /// `most`, then that user's own location holds no crowd.
    fn crowd_limit(&self, body: &Body, locals: &[Var], most: u32) -> Option<Literal> {
        let &[member] = locals else { return None };
        let (mut anchor, mut limit) = (None, most);
        for literal in body {
            let other = match *literal.args.as_slice() {
                [a, b] if a == member && b != member => b,
                [a, b] if b == member && a != member => a,
                _ => return None,
            };
            let is_scope = matches!(literal.predicate, Predicate::Related(id) if self.spatial.is_reflexive(id));
            if literal.predicate == Predicate::Equal && literal.negated {
                limit = limit.checked_add(1)?;
            } else if !is_scope || literal.negated || *anchor.get_or_insert(other) != other {
                return None;
            }
        }
        Some(Literal::new(Predicate::Sparse(limit), [anchor?]))
    }
}
