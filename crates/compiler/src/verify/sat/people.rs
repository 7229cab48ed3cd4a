//! The users on a map, and what policies decide of them. User 0 is the owner.

use std::rc::Rc;

use batsat::Lit;
use geogrant_model::{Declarations, SocialId, TagId};
use indexmap::IndexMap;

use super::circuit::Circuit;
use super::grid::{Grid, Powers};
use super::map::Map;
use crate::verify::vocabulary::Vocabulary;
use crate::verify::world::{Link, World};
use geogrant_model::Spent;
use geogrant_model::{
    Form, Formula, Policy, PolicyBody, Quantifier, Range, Relation, SocialPath, Variable,
};

pub struct People<'a> {
    pub circuit: Circuit<'a>,
    map: Map,
    /// For each user, whether they are at each location.
    at: Vec<Vec<Lit>>,
    located: Vec<Lit>,
    social: IndexMap<SocialId, Grid>,
    tags: IndexMap<TagId, Vec<Lit>>,
    relations: IndexMap<&'a Relation, Rc<Grid>>,
    walks: IndexMap<(&'a SocialPath, Vec<Lit>), Rc<Grid>>,
    /// By the address of the formula, which outlives this.
    decided: IndexMap<(*const Formula, Context, usize), Lit>,
}

/// All that a formula's truth depends on, besides the world and the current user.
#[derive(Clone, Eq, Hash, PartialEq)]
struct Context {
    requester: usize,
    /// The nearest binding is first.
    bound: Vec<usize>,
    scope: Vec<Lit>,
}

impl Context {
    fn user(&self, variable: Variable) -> usize {
        match variable {
            Variable::Owner => 0,
            Variable::Requester => self.requester,
            Variable::Bound(outwards) => self.bound[outwards as usize],
        }
    }
}

impl<'a> People<'a> {
    pub fn new(
        count: usize,
        map: Map,
        (declared, vocabulary): (&Declarations, &Vocabulary),
        mut circuit: Circuit<'a>,
    ) -> Self {
        let at = Vec::from_iter((0..count).map(|_| circuit.choices(map.size())));
        for locations in &at {
            circuit.require_at_most_one(locations);
            for (location, &there) in locations.iter().enumerate() {
                circuit.require(&[!there, map.named[location], map.bare[location]]);
            }
        }
        let links = |&id: &SocialId| {
            let symmetric = declared.social[id.index()].symmetric;
            (id, Grid::free(count, symmetric, &mut circuit))
        };
        Self {
            social: vocabulary.social.iter().map(links).collect(),
            tags: (vocabulary.tags.iter())
                .map(|&tag| (tag, circuit.choices(count)))
                .collect(),
            located: at
                .iter()
                .map(|locations| circuit.or(locations.clone()))
                .collect(),
            at,
            map,
            circuit,
            relations: IndexMap::new(),
            walks: IndexMap::new(),
            decided: IndexMap::new(),
        }
    }

    /// Whether the owner and the requester both have a location.
    pub fn are_located(&mut self, requester: usize) -> Lit {
        self.circuit.and([self.located[0], self.located[requester]])
    }

    pub fn grants(&mut self, policy: &'a Policy, requester: usize) -> Result<Lit, Spent> {
        let holds = match &policy.body {
            PolicyBody::Pure(relation) => {
                let targets = self.targets(relation, 0)?;
                self.is_among(requester, &targets)
            }
            PolicyBody::Formula(formula) => {
                let context = Context {
                    requester,
                    bound: Vec::new(),
                    scope: vec![self.circuit.yes; self.at.len()],
                };
                self.holds(formula, &context, 0)?
            }
        };
        let needed = policy.needs_locations.then(|| self.are_located(requester));
        Ok(self.circuit.and(needed.into_iter().chain([holds])))
    }

    /// The locations that a relation leads to from a user's.
    fn targets(&mut self, relation: &'a Relation, user: usize) -> Result<Vec<Lit>, Spent> {
        if !self.relations.contains_key(relation) {
            let grid = self.map.relation(relation, &mut self.circuit)?;
            self.relations.insert(relation, grid.converse().into());
        }
        let sources = self.relations[relation].clone();
        let locations = 0..self.map.size();
        Ok(locations
            .map(|location| self.is_among(user, sources.row(location)))
            .collect())
    }

    fn is_among(&mut self, user: usize, locations: &[Lit]) -> Lit {
        let pairs = self.at[user].iter().copied().zip(locations.iter().copied());
        self.circuit.any_pair(pairs)
    }

    fn holds(
        &mut self,
        formula: &'a Formula,
        context: &Context,
        user: usize,
    ) -> Result<Lit, Spent> {
        self.circuit.budget.spend(60)?;
        let key = (std::ptr::from_ref(formula), context.clone(), user);
        if let Some(&known) = self.decided.get(&key) {
            return Ok(known);
        }
        let holds = self.decide(formula, context, user)?;
        self.decided.insert(key, holds);
        Ok(holds)
    }

    fn decide(
        &mut self,
        formula: &'a Formula,
        context: &Context,
        user: usize,
    ) -> Result<Lit, Spent> {
        Ok(match &formula.form {
            Form::Constant(value) => self.circuit.constant(*value),
            Form::Is(variable) => self.circuit.constant(user == context.user(*variable)),
            Form::Tagged(tag) => self.tags[tag][user],
            Form::OfType(_) | Form::AtPin(..) => return Err(Spent), // FIXME
            Form::Located => self.located[user],
            Form::At(relation) => {
                let targets = self.targets(relation, user)?;
                (self.circuit).any_pair(targets.into_iter().zip(self.map.named.clone()))
            }
            Form::Not(body) => !self.holds(body, context, user)?,
            Form::And(parts) => self.all(parts, true, context, user)?,
            Form::Or(parts) => !self.all(parts, false, context, user)?,
            Form::Jump(variable, body) => {
                let other = context.user(*variable);
                let holds = self.holds(body, context, other)?;
                self.circuit.and([context.scope[other], holds])
            }
            Form::Bind(body) => {
                let mut inner = context.clone();
                inner.bound.insert(0, user);
                self.holds(body, &inner, user)?
            }
            Form::Scope(relation, body) => {
                let (targets, here) = (self.targets(relation, user)?, self.at[user].clone());
                let mut inner = context.clone();
                for (other, is_in_scope) in inner.scope.iter_mut().enumerate() {
                    let near = [self.is_among(other, &targets), self.is_among(other, &here)];
                    let is_near = self.circuit.or(near);
                    *is_in_scope = self.circuit.and([*is_in_scope, is_near]);
                }
                let holds = self.holds(body, &inner, user)?;
                self.circuit.and([self.located[user], holds])
            }
            Form::Modal(quantifier, range, body) => {
                let mut counted = match range {
                    Range::Anyone => context.scope.clone(),
                    Range::Path(path) => self.walks(path, &context.scope)?.row(user).to_vec(),
                };
                for (other, counts) in counted.iter_mut().enumerate() {
                    let holds = self.holds(body, context, other)?;
                    let wanted = if *quantifier == Quantifier::Every {
                        !holds
                    } else {
                        holds
                    };
                    *counts = self.circuit.and([*counts, wanted]);
                }
                match *quantifier {
                    Quantifier::Some => self.circuit.or(counted),
                    Quantifier::Every => !self.circuit.or(counted),
                    Quantifier::AtLeast(least) => self.circuit.at_least(least as usize, &counted),
                    Quantifier::AtMost(most) => !self.circuit.at_least(most as usize + 1, &counted),
                }
            }
        })
    }

    /// Whether every part has the given truth value.
    fn all(
        &mut self,
        parts: &'a [Formula],
        value: bool,
        context: &Context,
        user: usize,
    ) -> Result<Lit, Spent> {
        let mut each = Vec::new();
        for part in parts {
            let holds = self.holds(part, context, user)?;
            each.push(if value { holds } else { !holds });
            if each.last() == Some(&!self.circuit.yes) {
                break;
            }
        }
        Ok(self.circuit.and(each))
    }

    /// The ends of the walks that keep within the scope.
    fn walks(&mut self, path: &'a SocialPath, scope: &[Lit]) -> Result<Rc<Grid>, Spent> {
        self.circuit.budget.spend(60)?;
        let key = (path, scope.to_vec());
        if let Some(known) = self.walks.get(&key) {
            return Ok(known.clone());
        }
        let stay = Grid::diagonal(scope, &self.circuit);
        let walks = Rc::new(match path {
            SocialPath::Link(id) => Grid::new(scope.len(), |a, b| {
                self.circuit
                    .and([scope[a], scope[b], self.social[id].at(a, b)])
            }),
            SocialPath::Converse(inner) => self.walks(inner, scope)?.converse(),
            SocialPath::Union(parts) => {
                let none = Grid::new(scope.len(), |_, _| !self.circuit.yes);
                parts.iter().try_fold(none, |all, part| {
                    Ok(self.walks(part, scope)?.or(&all, &mut self.circuit))
                })?
            }
            SocialPath::Sequence(parts) => parts.iter().try_fold(stay, |all, part| {
                Ok(all.then(&*self.walks(part, scope)?, &mut self.circuit))
            })?,
            SocialPath::Repeat(inner, times) => {
                let once = Rc::unwrap_or_clone(self.walks(inner, scope)?);
                let powers = Powers {
                    at_most_once: once.or(&stay, &mut self.circuit),
                    once,
                    none: stay,
                };
                powers.repeat(*times, scope.len(), |a, b| a.then(b, &mut self.circuit))
            }
        });
        self.walks.insert(key, walks.clone());
        Ok(walks)
    }

    /// The world that the solver found.
    pub fn read(&self, requester: usize) -> World {
        let holds = |literal: &Lit| self.circuit.value(*literal);
        let social = self.social.iter().flat_map(|(&relation, grid)| {
            let present = grid.pairs().filter(|(_, _, linked)| holds(linked));
            present.map(move |(from, to, _)| Link { relation, from, to })
        });
        let tags = self.tags.iter().flat_map(|(&tag, carries)| {
            (0..carries.len()).filter_map(move |user| holds(&carries[user]).then_some((user, tag)))
        });
        let mut world = World {
            users: (self.at.iter())
                .map(|locations| locations.iter().position(holds))
                .collect(),
            requester,
            social: social.collect(),
            tags: tags.collect(),
            ..self.map.read(&self.circuit)
        };
        for location in (0..self.map.size()).rev() {
            if !holds(&self.map.named[location]) && !holds(&self.map.bare[location]) {
                world.remove_location(location);
            }
        }
        world
    }
}
