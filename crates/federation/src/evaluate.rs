//! The satisfaction relation of §6.3.3, over a ledger. It cannot call a service.

use std::rc::Rc;

use foldhash::HashMap;
use geogrant_model::Direction::Forward;
use geogrant_model::{Form, Formula, Quantifier, Range, Relation, Variable};

use crate::ledger::{Ledger, Outcome, STEPS_PER_ENTRY, STEPS_PER_MEMBER, Topic, User, Users, Whom};
use crate::policies::operands;
use crate::verdicts::{Tally, Verdicts};
use crate::walk::follow;

/// What evaluating one subformula at one user costs.
const STEPS_PER_PART: usize = 16;

/// A narrowed scope.
struct Scope {
    /// Distinct within a decision.
    id: usize,
    members: Users,
}

/// Where a subformula is evaluated.
#[derive(Clone, Copy)]
struct Context<'c> {
    user: User,
    /// `None` while everyone is in scope.
    scope: Option<&'c Scope>,
    /// `None` while the verdicts are for every requester.
    requester: Option<User>,
    /// The nearest binding is last.
    bound: &'c [User],
}

impl Context<'_> {
    fn at(self, user: User) -> Self {
        Self { user, ..self }
    }

    fn scope_id(self) -> Option<usize> {
        self.scope.map(|scope| scope.id)
    }

    fn has_in_scope(self, user: User) -> bool {
        self.scope.is_none_or(|scope| scope.members.contains(&user))
    }
}

/// All that a subformula's value depends on.
#[derive(Eq, Hash, PartialEq)]
struct Occasion {
    formula: *const Formula,
    user: Option<User>,
    scope: Option<usize>,
    /// Whom its free variables name.
    named: Vec<Option<User>>,
}

pub struct Evaluator<'l, 'a> {
    ledger: &'l Ledger<'a>,
    owner: User,
    scopes: HashMap<(Option<usize>, &'a Relation, User), Rc<Scope>>,
    free_variables: HashMap<*const Formula, Rc<[Variable]>>,
    known: HashMap<Occasion, Verdicts>,
}

fn note_free_variables(formula: &Formula, binds: u32, free: &mut Vec<Variable>) {
    if let Form::Is(variable) | Form::Jump(variable, _) = formula.form {
        let outside = match variable {
            Variable::Bound(outwards) => outwards.checked_sub(binds).map(Variable::Bound),
            _ => Some(variable),
        };
        free.extend(outside.filter(|variable| !free.contains(variable)));
    }
    let binds = binds + u32::from(matches!(formula.form, Form::Bind(_)));
    (operands(formula).iter()).for_each(|operand| note_free_variables(operand, binds, free));
}

/// A count of the cases in which something has a value.
#[derive(Clone, Copy)]
struct Quota {
    value: bool,
    count: i64,
    holds_if_met: bool,
}

impl From<Quantifier> for Quota {
    fn from(quantifier: Quantifier) -> Self {
        let (value, count, holds_if_met) = match quantifier {
            Quantifier::Some => (true, 1, true),
            Quantifier::Every => (false, 1, false),
            Quantifier::AtLeast(count) => (true, i64::from(count), true),
            Quantifier::AtMost(count) => (true, i64::from(count) + 1, false),
        };
        Self {
            value,
            count,
            holds_if_met,
        }
    }
}

impl<'l, 'a> Evaluator<'l, 'a> {
    /// A formula's value at the owner, for one requester or for all.
    pub fn decide(
        ledger: &'l Ledger<'a>,
        formula: &'a Formula,
        owner: User,
        requester: Option<User>,
    ) -> Outcome<Verdicts> {
        let mut evaluator = Self {
            ledger,
            owner,
            scopes: HashMap::default(),
            free_variables: HashMap::default(),
            known: HashMap::default(),
        };
        let start = Context {
            user: owner,
            scope: None,
            requester,
            bound: &[],
        };
        evaluator.holds(formula, start)
    }

    fn named(&self, variable: Variable, context: Context<'_>) -> Option<User> {
        match variable {
            Variable::Owner => Some(self.owner),
            Variable::Requester => context.requester,
            Variable::Bound(outwards) => {
                Some(context.bound[context.bound.len() - 1 - outwards as usize])
            }
        }
    }

    fn holds(&mut self, formula: &'a Formula, context: Context<'_>) -> Outcome<Verdicts> {
        let (ledger, user) = (self.ledger, context.user);
        ledger.spend(STEPS_PER_PART)?;
        let is_yes = |topic| ledger.is_yes(topic, user).map(Verdicts::constant);
        match &formula.form {
            Form::Constant(value) => Ok(Verdicts::constant(*value)),
            Form::Is(variable) => Ok(match self.named(*variable, context) {
                Some(named) => Verdicts::constant(named == user),
                None => Verdicts::only(Users::from([user])),
            }),
            Form::Tagged(tag) => is_yes(Topic::Tagged(*tag)),
            Form::Located if context.scope.is_some() => Ok(Verdicts::constant(true)),
            Form::Located => is_yes(Topic::Located),
            Form::At(relation) => is_yes(Topic::At(relation)),
            Form::Not(body) => Ok(self.holds(body, context)?.negated_if(true)),
            Form::And(parts) => {
                self.quantify(Quantifier::Every, parts.iter().map(|part| (part, context)))
            }
            Form::Or(parts) => {
                self.quantify(Quantifier::Some, parts.iter().map(|part| (part, context)))
            }
            Form::Modal(quantifier, range, body) => {
                self.remembering(formula, Some(user), context, |this| {
                    let range = this.range(range, context)?.into_iter();
                    this.quantify(*quantifier, range.map(|user| (&**body, context.at(user))))
                })
            }
            Form::Jump(variable, body) => match self.named(*variable, context) {
                Some(named) if context.has_in_scope(named) => self.holds(body, context.at(named)),
                Some(_) => Ok(Verdicts::constant(false)),
                None => self.remembering(formula, None, context, |this| {
                    this.at_each_requester(body, context)
                }),
            },
            Form::Bind(body) => {
                let bound = &[context.bound, &[user]].concat();
                self.holds(body, Context { bound, ..context })
            }
            Form::Scope(relation, body) => {
                let narrowed = self.narrow(relation, context)?;
                let scope = Some(&*narrowed);
                match narrowed.members.contains(&user) {
                    true => self.holds(body, Context { scope, ..context }),
                    // They are nowhere.
                    false => Ok(Verdicts::constant(false)),
                }
            }
        }
    }

    fn quantify<'c>(
        &mut self,
        quantifier: Quantifier,
        mut cases: impl Iterator<Item = (&'a Formula, Context<'c>)>,
    ) -> Outcome<Verdicts> {
        let quota = Quota::from(quantifier);
        let mut tally = Tally::new(quota.count);
        while !tally.is_settled()
            && let Some((formula, context)) = cases.next()
        {
            let verdicts = self.holds(formula, context)?.negated_if(!quota.value);
            (self.ledger).spend(STEPS_PER_MEMBER * verdicts.exception_count())?;
            tally.add(&verdicts);
        }
        Ok(tally.result().negated_if(!quota.holds_if_met))
    }

    /// `@req φ`, for every requester.
    fn at_each_requester(&mut self, body: &'a Formula, context: Context<'_>) -> Outcome<Verdicts> {
        let mut granted = Users::new();
        for user in self.range(&Range::Anyone, context)? {
            let requester = Some(user);
            let there = Context {
                user,
                requester,
                ..context
            };
            granted.extend(self.holds(body, there)?.grants(user).then_some(user));
        }
        Ok(Verdicts::only(granted))
    }

    fn range(&self, range: &Range, context: Context<'_>) -> Outcome<Users> {
        let ledger = self.ledger;
        match (range, context.scope) {
            (Range::Anyone, None) => ledger.union(Topic::Exists, &Whom::Everyone),
            (Range::Anyone, Some(scope)) => {
                ledger.spend(STEPS_PER_MEMBER * scope.members.len())?;
                Ok(scope.members.clone())
            }
            (Range::Path(path), _) => {
                let start = Users::from([context.user]);
                follow(path, Forward, &start, &mut |relation, direction, users| {
                    let topic = ledger.links(relation, direction);
                    let mut next = ledger.union(topic, &Whom::These(users.clone()))?;
                    next.retain(|&user| context.has_in_scope(user));
                    Ok(next)
                })
            }
        }
    }

    /// U ∩ N(u, ρ).
    fn narrow(&mut self, relation: &'a Relation, context: Context<'_>) -> Outcome<Rc<Scope>> {
        let key = (context.scope_id(), relation, context.user);
        if let Some(scope) = self.scopes.get(&key) {
            return Ok(Rc::clone(scope));
        }
        let around = (self.ledger).row(Topic::Neighbourhood(relation), context.user)?;
        (self.ledger).spend(STEPS_PER_ENTRY + STEPS_PER_MEMBER * around.len())?;
        let members = around.iter().copied();
        let scope = Rc::new(Scope {
            id: self.scopes.len(),
            members: members.filter(|&user| context.has_in_scope(user)).collect(),
        });
        self.scopes.insert(key, Rc::clone(&scope));
        Ok(scope)
    }

    /// `user` is the current one, if the value depends on that.
    fn remembering(
        &mut self,
        formula: &'a Formula,
        user: Option<User>,
        context: Context<'_>,
        work: impl FnOnce(&mut Self) -> Outcome<Verdicts>,
    ) -> Outcome<Verdicts> {
        let free = Rc::clone(self.free_variables.entry(formula).or_insert_with(|| {
            let mut free = Vec::new();
            note_free_variables(formula, 0, &mut free);
            free.into()
        }));
        let occasion = Occasion {
            formula,
            user,
            scope: context.scope_id(),
            named: free.iter().map(|&it| self.named(it, context)).collect(),
        };
        if let Some(verdicts) = self.known.get(&occasion) {
            return Ok(verdicts.clone());
        }
        self.ledger.spend(2 * STEPS_PER_ENTRY)?;
        let verdicts = work(self)?;
        self.known.insert(occasion, verdicts.clone());
        Ok(verdicts)
    }
}
