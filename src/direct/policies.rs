//! A bundle's checked policies and prohibitions, and the automata of their expressions.

use std::sync::OnceLock;

use foldhash::HashMap;
use geogrant_compiler::Source;
use geogrant_compiler::internal::{check, one_line};
use geogrant_model::Direction::{Backward, Forward};
use geogrant_model::text::plain;
use geogrant_model::{
    Declarations, Distance, Form, Module, Policy, PolicyBody, PolicyId, Range, Relation, SettingId,
    Span,
};

use super::automaton::{Automaton, Builder};

pub struct CheckedPolicies {
    pub source: Source,
    pub module: Module,
    /// By `PolicyId`. Each policy's are built when it is first evaluated.
    automata: Vec<OnceLock<Automata>>,
    /// The same, for each prohibition.
    prohibition_automata: Vec<OnceLock<Automata>>,
}

/// The automata of some expressions, by their addresses: two that are alike but written in
/// different places are told apart in an explanation.
#[derive(Default)]
pub struct Automata {
    regions: HashMap<usize, Region>,
    paths: HashMap<usize, PathAutomata>,
}

/// A spatial expression as it stands in a policy.
pub struct Region {
    pub automaton: Automaton,
    /// Its radius, if it is a plain `within`.
    pub(super) extent: Option<Extent>,
    /// The settings that it reads.
    pub settings: Vec<SettingId>,
    /// The scope, `at` or pure policy whose expression it is.
    pub clause: Span,
}

#[derive(Clone, Copy)]
pub(super) enum Extent {
    Fixed(Distance),
    Chosen(SettingId),
}

pub struct PathAutomata {
    pub forward: Automaton,
    pub backward: Automaton,
}

fn address<T>(expression: &T) -> usize {
    std::ptr::from_ref(expression).addr()
}

impl CheckedPolicies {
    /// None if the text does not check, though it once did.
    pub fn new(name: &str, text: &str) -> Option<Self> {
        let source = Source::new(name, text);
        let module = check(&source).ok()?.module;
        Some(Self {
            source,
            automata: module.policies.iter().map(|_| OnceLock::new()).collect(),
            prohibition_automata: module
                .prohibitions
                .iter()
                .map(|_| OnceLock::new())
                .collect(),
            module,
        })
    }

    pub fn policy(&self, id: PolicyId) -> Option<(&Policy, &Automata)> {
        let policy = self.module.policies.get(id.index())?;
        let automata = self.automata[id.index()].get_or_init(|| self.automata_of(policy));
        Some((policy, automata))
    }

    /// For each prohibition of a permission, the policy that a pair must pass as well.
    pub fn prohibitions(&self, permission: &str) -> Vec<(&Policy, &Automata)> {
        (self
            .module
            .prohibitions
            .iter()
            .zip(&self.prohibition_automata))
        .filter(|(it, _)| it.applies_to(permission))
        .map(|(it, automata)| {
            (
                &it.policy,
                automata.get_or_init(|| self.automata_of(&it.policy)),
            )
        })
        .collect()
    }

    /// The text of a span without its comments and line breaks, and safe to print.
    pub fn text(&self, span: Span) -> String {
        plain(&one_line(span.of(self.source.text()))).to_string()
    }

    fn automata_of(&self, policy: &Policy) -> Automata {
        let mut builder = Builder::new(&self.module.declarations);
        let mut automata = Automata::default();
        if let PolicyBody::Pure(relation) = &policy.body {
            let built = builder.spatial(relation, Forward);
            let automaton = builder.written_as(built, &self.text(policy.body_span));
            automata.add_region(relation, automaton, policy.body_span);
        }
        for part in policy.parts() {
            if let Some(relation) = part.relation() {
                let built = builder.spatial(relation, Forward);
                let automaton = builder.written_as(built, &self.text(relation.span));
                automata.add_region(relation, automaton, part.span);
            }
            if let Form::Modal(_, range @ Range::Path(path), _) = &part.form {
                let text = self.text(path.span);
                let [forward, backward] =
                    [Forward, Backward].map(|direction| builder.social(path, direction, &text));
                (automata.paths).insert(address(range), PathAutomata { forward, backward });
            }
        }
        automata
    }
}

impl Automata {
    /// For an expression that stands in no policy.
    pub fn of_relation(relation: &Relation, declared: &Declarations) -> Self {
        let mut automata = Self::default();
        let automaton = Builder::new(declared).spatial(relation, Forward);
        automata.add_region(relation, automaton, Span::default());
        automata
    }

    fn add_region(&mut self, relation: &Relation, automaton: Automaton, clause: Span) {
        let mut region = Region {
            automaton,
            extent: None,
            settings: Vec::new(),
            clause,
        };
        if let Relation::Within(distance) = relation {
            region.extent = Some(Extent::Fixed(*distance));
        } else if let Relation::WithinSetting(setting) = relation {
            region.extent = Some(Extent::Chosen(*setting));
        }
        for part in relation.parts() {
            if let Relation::WithinSetting(setting) = part {
                region.settings.push(*setting);
            }
        }
        self.regions.insert(address(relation), region);
    }

    /// The relation must be one of those that these were built from.
    pub fn region(&self, relation: &Relation) -> &Region {
        &self.regions[&address(relation)]
    }

    /// None for `anyone`. The range must be one of those that these were built from.
    pub fn path(&self, range: &Range) -> Option<&PathAutomata> {
        match range {
            Range::Anyone => None,
            Range::Path(_) => Some(&self.paths[&address(range)]),
        }
    }
}
