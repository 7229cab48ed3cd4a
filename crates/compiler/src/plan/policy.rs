//! The programs of one policy: its three questions, and its delta rules for each kind of change.

use std::collections::BTreeSet;

use geogrant_model::{MapReads, PolicyEntry, PolicyId, ProgramId, SocialId, TagId};

use super::fuse::{Query, fuse};
use super::symmetry::{DeltaQuery, merge};
use super::{POLICY_SIZE, Planner};
use crate::datalog::{Body, DefinitionId, Fresh, Literal, Predicate, State, Trigger, Var};
use crate::delta::{delta_rules, is_conclusive};
use crate::limits::TooLarge;
use geogrant_model::program::{Goal, Loop, Program, Rule};

/// They are compared in pairs.
const DELTA_RULES: TooLarge = TooLarge::past(1_000, "delta rules for one kind of change");

/// The policy being planned.
#[derive(Clone, Copy)]
struct Subject<'a> {
    id: PolicyId,
    name: &'a str,
    grants: DefinitionId,
}

impl Subject<'_> {
    /// Keeps a body to the owners who have the policy.
    fn adopted(self, mut body: Body, owner: Var) -> Body {
        body.push(Literal::new(Predicate::Adopts(self.id), [owner]));
        body
    }
}

impl Planner {
    /// Plans the policy that was lowered last.
    pub fn plan_policy(&mut self, name: &str) -> Result<(), TooLarge> {
        self.plan_walks()?;
        let subject = Subject {
            id: PolicyId::at(self.policies.len()),
            name,
            grants: self.rules.policies[name],
        };
        let mut reads = MapReads::default();
        let mut zones = Some(BTreeSet::new());
        for predicate in self.rules.dependencies(Predicate::Derived(subject.grants)) {
            if let Predicate::Related(id) = predicate {
                // A rule may test the relation from either end.
                let spatial = &self.rules.spatial;
                for relation in [id, spatial.relation(id).converse].map(|id| spatial.relation(id)) {
                    reads.include(&relation.reads);
                    match (&mut zones, relation.condition.only_path()) {
                        (Some(paths), Some(path)) => drop(paths.insert(path)),
                        _ => zones = None,
                    }
                }
            }
        }
        let (relations, tags) = (
            self.rules.declarations.social.len(),
            self.rules.declarations.tags.len(),
        );
        // These are the largest, so a policy that is too large is refused before the rest is planned.
        let on_move = self.delta(subject, Trigger::Move)?;
        let entry = PolicyEntry {
            name: name.to_owned(),
            check: self.decider(subject.grants, None)?.program,
            audience: self.lister(subject.grants, vec![true, false], 1)?,
            visible: self.visible(subject)?,
            on_move,
            zones: zones.map(Vec::from_iter),
            on_link: (0..relations)
                .map(|id| self.delta(subject, Trigger::Link(SocialId::at(id))))
                .collect::<Result<_, _>>()?,
            on_tag: (0..tags)
                .map(|id| self.delta(subject, Trigger::Tag(TagId::at(id))))
                .collect::<Result<_, _>>()?,
            reads,
        };
        self.policies.push(entry);
        self.check_file_size()
    }

    /// Whether a check-in can make the policy that was planned last run over every user.
    pub fn check_in_visits_everyone(&self) -> bool {
        let on_move = self.policies.last().and_then(|policy| policy.on_move);
        let unindexed =
            |looping: &Loop| !looping.indexes.iter().any(|read| read.function.narrows());
        on_move.is_some_and(|id| {
            self.programs[id.index()]
                .rules
                .iter()
                .flat_map(Rule::loops)
                .any(unindexed)
        })
    }

    fn visible(&mut self, subject: Subject<'_>) -> Result<ProgramId, TooLarge> {
        let (requester, owner) = (Var(0), Var(1));
        let mut fresh = Fresh::after(2);
        let mut rules = Vec::new();
        for body in self
            .rules
            .unfold(subject.grants, &[owner, requester], State::This, &mut fresh)
        {
            let query = Query {
                body: subject.adopted(body, owner),
                inputs: 1,
                outputs: vec![owner],
            };
            rules.extend(self.rules_for(query, &mut fresh)?);
        }
        Ok(self.add(Program {
            title: format!("argument 1 of {}", subject.name),
            inputs: 1,
            goal: Goal::List,
            rules,
        }))
    }

    fn delta(
        &mut self,
        subject: Subject<'_>,
        trigger: Trigger,
    ) -> Result<Option<ProgramId>, TooLarge> {
        let inputs = trigger.arity();
        let mut fresh = Fresh::after(inputs);
        let parties = [fresh.var(), fresh.var()];
        let mut queries = Vec::new();
        for body in delta_rules(
            &mut self.rules,
            subject.grants,
            trigger,
            parties,
            &mut fresh,
        )? {
            let conclusive = is_conclusive(&self.rules, subject.grants, parties, &body);
            let query = Query {
                body,
                inputs,
                outputs: parties.into(),
            };
            let fused = fuse(&self.rules, query, &mut fresh).into_iter();
            queries.extend(fused.map(|query| DeltaQuery {
                query,
                conclusive,
                mirrored: false,
            }));
            DELTA_RULES.check(queries.len())?;
            POLICY_SIZE.check(queries.iter().map(|delta| delta.query.body.len()).sum())?;
        }
        let either_way = matches!(trigger, Trigger::Link(id) if self.rules.declarations.social[id.index()].symmetric);
        let mut rules = Vec::new();
        for DeltaQuery {
            mut query,
            conclusive,
            mirrored,
        } in merge(&self.rules, queries, either_way)
        {
            query.body.push(match mirrored {
                true => Literal::new(Predicate::EitherAdopts(subject.id), query.outputs.clone()),
                false => Literal::new(Predicate::Adopts(subject.id), [query.outputs[0]]),
            });
            let mirrored = mirrored.then_some(subject.id);
            let planned = self.rules_for_fused([query])?;
            rules.extend(planned.into_iter().map(|rule| Rule {
                conclusive,
                mirrored,
                ..rule
            }));
        }
        let declarations = &self.rules.declarations;
        let cause = match trigger {
            Trigger::Move => "a move".to_owned(),
            Trigger::Link(id) => format!("a change of {}", declarations.social[id.index()].name),
            Trigger::Tag(id) => format!("a change of {}", declarations.tags[id.index()]),
        };
        let title = format!("{} at risk from {cause}", subject.name);
        Ok((!rules.is_empty()).then(|| {
            self.add(Program {
                title,
                inputs,
                goal: Goal::List,
                rules,
            })
        }))
    }
}
