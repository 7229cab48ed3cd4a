//! Spatial expressions and social paths as automata whose steps keep their names.

use std::convert::Infallible;
use std::sync::Arc;

use foldhash::HashMap;
use geogrant_model::{
    Declarations, Direction, KindId, Nfa, NfaState, NfaTransition, Regex, Relation, SettingId,
    SocialId, SocialPath, SpatialId, Topology, index_type,
};

use crate::geometry::Radius;

/// How many states past a step are read to learn which places are of use there.
const LOOKAHEAD: usize = 32;

index_type!(
    /// An index into [`Automaton::steps`].
    StepId
);

#[derive(Clone)]
pub struct Automaton {
    /// Within a policy, only those with the same states share one.
    pub id: u32,
    /// The expression, as a policy author would write it.
    pub text: Arc<str>,
    nfa: Arc<Nfa<Letter>>,
    pub steps: Arc<[Step]>,
}

enum Letter {
    /// Stays at a place that passes it.
    Guard(Guard),
    Step(StepId),
}

#[derive(Clone, PartialEq)]
pub enum Guard {
    Kind(KindId),
    Place(Arc<str>),
}

/// The named places that are worth stepping to.
pub enum Wanted {
    All,
    Passing(Vec<Guard>),
}

pub struct Step {
    pub test: Test,
    pub direction: Direction,
    pub text: Arc<str>,
    pub to: NfaState,
    /// Where a route may go on after this step.
    pub onward: Wanted,
    /// Where it may go on, or end.
    pub onward_or_last: Wanted,
}

/// What a step asks of its two ends. Inner automata are already turned the way of the step.
pub enum Test {
    Social(SocialId),
    Stored(SpatialId),
    Within(Radius),
    WithinSetting(SettingId),
    Topology(Topology),
    Not(Automaton),
    All(Vec<Automaton>),
}

/// The states that follow one without a step, each perhaps only at certain places.
fn moves(nfa: &Nfa<Letter>, from: NfaState) -> impl Iterator<Item = (Option<&Guard>, NfaState)> {
    (nfa.leaving(from).iter()).filter_map(|NfaTransition { letter, to }| match letter {
        None => Some((None, *to)),
        Some(Letter::Guard(guard)) => Some((Some(guard), *to)),
        Some(Letter::Step(_)) => None,
    })
}

fn step_of(transition: &NfaTransition<Letter>) -> Option<StepId> {
    match transition.letter {
        Some(Letter::Step(id)) => Some(id),
        Some(Letter::Guard(_)) | None => None,
    }
}

/// The places at which a route that stands at `from` may take a step or, if `may_end`, end.
fn wanted(nfa: &Nfa<Letter>, from: NfaState, may_end: bool) -> Wanted {
    let (mut seen, mut guards) = (vec![from], Vec::new());
    let mut read = 0;
    while let Some(&state) = seen.get(read) {
        let has_step = nfa.leaving(state).iter().any(|it| step_of(it).is_some());
        if has_step || (may_end && state == NfaState::ACCEPT) || seen.len() > LOOKAHEAD {
            return Wanted::All;
        }
        for (guard, to) in moves(nfa, state) {
            match guard {
                Some(guard) if !guards.contains(guard) => guards.push(guard.clone()),
                None if !seen.contains(&to) => seen.push(to),
                _ => {}
            }
        }
        read += 1;
    }
    Wanted::Passing(guards)
}

impl Automaton {
    pub fn moves(&self, from: NfaState) -> impl Iterator<Item = (Option<&Guard>, NfaState)> {
        moves(&self.nfa, from)
    }

    pub fn steps_from(&self, state: NfaState) -> impl Iterator<Item = StepId> {
        self.nfa.leaving(state).iter().filter_map(step_of)
    }

    /// Its step, if it is nothing but one.
    pub fn only_step(&self) -> Option<&Step> {
        match self.nfa.leaving(NfaState::START) {
            [only] if only.to == NfaState::ACCEPT => Some(&self.steps[step_of(only)?.index()]),
            _ => None,
        }
    }

    /// Whether it reads distances.
    pub fn measures(&self) -> bool {
        self.steps.iter().any(|step| match &step.test {
            Test::Within(_) | Test::WithinSetting(_) => true,
            Test::Not(inner) => inner.measures(),
            Test::All(parts) => parts.iter().any(Self::measures),
            Test::Social(_) | Test::Stored(_) | Test::Topology(_) => false,
        })
    }
}

/// What is left to build of an automaton.
#[derive(Clone, Copy)]
enum Expression<'a> {
    Spatial(&'a Relation, Direction),
    Social(&'a SocialPath, Direction),
    /// A step that has been made.
    Step(StepId),
}

/// Builds the automata of one policy. Repetitions and named formulas can use an expression
/// thousands of times, so each is built once.
pub struct Builder<'a> {
    declared: &'a Declarations,
    built: u32,
    relations: HashMap<(&'a Relation, Direction), Automaton>,
    paths: HashMap<(&'a SocialPath, Direction), Automaton>,
}

impl<'a> Builder<'a> {
    pub fn new(declared: &'a Declarations) -> Self {
        Self {
            declared,
            built: 0,
            relations: HashMap::default(),
            paths: HashMap::default(),
        }
    }

    pub fn spatial(&mut self, relation: &'a Relation, direction: Direction) -> Automaton {
        if let Some(known) = self.relations.get(&(relation, direction)) {
            return known.clone();
        }
        let text = match direction {
            Direction::Forward => relation.text(self.declared),
            Direction::Backward => format!("-({})", relation.text(self.declared)),
        };
        let built = self.build(Expression::Spatial(relation, direction), &text);
        self.relations.insert((relation, direction), built.clone());
        built
    }

    pub fn social(&mut self, path: &'a SocialPath, direction: Direction, text: &str) -> Automaton {
        if let Some(known) = self.paths.get(&(path, direction)).cloned() {
            return self.written_as(known, text);
        }
        let built = self.build(Expression::Social(path, direction), text);
        self.paths.insert((path, direction), built.clone());
        built
    }

    /// An automaton as it stands at one place in the source, with an id of its own.
    pub fn written_as(&mut self, automaton: Automaton, text: &str) -> Automaton {
        self.built += 1;
        Automaton {
            id: self.built,
            text: text.into(),
            ..automaton
        }
    }

    fn build(&mut self, expression: Expression<'a>, text: &str) -> Automaton {
        let mut steps = Vec::new();
        let Ok(nfa) = Nfa::new::<_, Infallible>(expression, |expression| {
            Ok(match expression {
                Expression::Spatial(relation, way) => self.relation(relation, way, &mut steps),
                Expression::Social(path, way) => self.path(path, way, &mut steps),
                Expression::Step(id) => Regex::Letter(Letter::Step(id)),
            })
        });
        for (_, transition) in nfa.transitions() {
            if let Some(id) = step_of(transition) {
                let step = &mut steps[id.index()];
                step.to = transition.to;
                step.onward = wanted(&nfa, step.to, false);
                step.onward_or_last = wanted(&nfa, step.to, true);
            }
        }
        self.built += 1;
        Automaton {
            id: self.built,
            text: text.into(),
            nfa: nfa.into(),
            steps: steps.into(),
        }
    }

    fn relation(
        &mut self,
        relation: &'a Relation,
        direction: Direction,
        steps: &mut Vec<Step>,
    ) -> Regex<Expression<'a>, Letter> {
        let declared = self.declared;
        let mut step = |test| add_step(steps, test, direction, &relation.text(declared));
        let operand = |inner| Expression::Spatial(inner, direction);
        let letter = match relation {
            Relation::Kind(kind) => Letter::Guard(Guard::Kind(*kind)),
            Relation::Place(id) => Letter::Guard(Guard::Place(id.as_str().into())),
            Relation::Stored(id) => Letter::Step(step(Test::Stored(*id))),
            Relation::Topology(topology) => Letter::Step(step(Test::Topology(*topology))),
            Relation::Complement(inner) => {
                Letter::Step(step(Test::Not(self.spatial(inner, direction))))
            }
            Relation::Intersection(parts) => {
                let parts = parts.iter().map(|part| self.spatial(part, direction));
                Letter::Step(step(Test::All(parts.collect())))
            }
            Relation::Coloc => return Regex::Sequence(Vec::new()),
            Relation::Within(distance) => {
                let near = step(Test::Within(Radius::new(distance.metres())));
                return Regex::Union(vec![operand(&Relation::Coloc), Expression::Step(near)]);
            }
            Relation::WithinSetting(id) => {
                let near = step(Test::WithinSetting(*id));
                return Regex::Union(vec![operand(&Relation::Coloc), Expression::Step(near)]);
            }
            Relation::Converse(inner) => return self.relation(inner, direction.reversed(), steps),
            Relation::Union(parts) => return Regex::Union(parts.iter().map(operand).collect()),
            Relation::Sequence(parts) => {
                let parts = parts.iter().filter(|&part| *part != Relation::Coloc);
                return in_order(parts.map(operand), direction);
            }
            Relation::Repeat(inner, times) => return Regex::Repeat(operand(inner), *times),
        };
        Regex::Letter(letter)
    }

    fn path(
        &self,
        path: &'a SocialPath,
        direction: Direction,
        steps: &mut Vec<Step>,
    ) -> Regex<Expression<'a>, Letter> {
        let operand = |inner| Expression::Social(inner, direction);
        match path {
            SocialPath::Link(id) => {
                let name = &self.declared.social[id.index()].name;
                Regex::Letter(Letter::Step(add_step(
                    steps,
                    Test::Social(*id),
                    direction,
                    name,
                )))
            }
            SocialPath::Converse(inner) => self.path(inner, direction.reversed(), steps),
            SocialPath::Union(parts) => Regex::Union(parts.iter().map(operand).collect()),
            SocialPath::Sequence(parts) => in_order(parts.iter().map(operand), direction),
            SocialPath::Repeat(inner, times) => Regex::Repeat(operand(inner), *times),
        }
    }
}

/// Where the step leads is filled in once the automaton is whole.
fn add_step(steps: &mut Vec<Step>, test: Test, direction: Direction, text: &str) -> StepId {
    steps.push(Step {
        test,
        direction,
        text: text.into(),
        to: NfaState::ACCEPT,
        onward: Wanted::All,
        onward_or_last: Wanted::All,
    });
    StepId::at(steps.len() - 1)
}

fn in_order<T>(
    parts: impl DoubleEndedIterator<Item = T>,
    direction: Direction,
) -> Regex<T, Letter> {
    Regex::Sequence(match direction {
        Direction::Forward => parts.collect(),
        Direction::Backward => parts.rev().collect(),
    })
}

#[cfg(test)]
mod tests {
    use geogrant_model::Repetition;

    use super::*;

    #[test]
    fn the_copies_of_a_repetition_share_what_is_inside_them() {
        let times = Repetition {
            min: 900,
            max: Some(900),
        };
        let step = (0..20).fold(Relation::Coloc, |it, _| Relation::Complement(it.into()));
        let (relation, declared) = (Relation::Repeat(step.into(), times), Default::default());
        let mut builder = Builder::new(&declared);
        let [first, again] = [(); 2].map(|()| builder.spatial(&relation, Direction::Forward));
        assert_eq!(first.steps.len(), 900);
        assert!(Arc::ptr_eq(&first.nfa, &again.nfa));
        assert_eq!(builder.built, 21);
    }
}
