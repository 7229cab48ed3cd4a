//! A bundle's policies in the form that explanations evaluate.

use std::sync::OnceLock;

use geogrant_compiler::Source;
use geogrant_compiler::internal::check;
use geogrant_model::{Direction, TagId};
use geogrant_model::{
    Form, Formula, Module, PolicyBody, Quantifier, Range, Relation, Span, Variable,
};

use super::automaton::{Automaton, Workshop};
use super::reason::Clause;
use super::spelling::{between, one_line};

pub struct Prepared {
    source: Source,
    module: Module,
    /// By `PolicyId`. Each is prepared when it is first explained.
    policies: Vec<OnceLock<Policy>>,
}

pub struct Policy {
    pub name: String,
    pub name_span: Span,
    pub body_span: Span,
    pub needs_locations: bool,
    pub body: Body,
}

pub enum Body {
    Pure(Region),
    Formula(Part),
}

/// A spatial expression as it stands in a policy.
pub struct Region {
    pub automaton: Automaton,
    /// Its radius, if it is a plain `within`.
    pub metres: Option<f64>,
}

/// A subformula.
pub struct Part {
    /// Distinct within a policy.
    pub id: u32,
    pub span: Span,
    pub shape: Shape,
}

pub enum Shape {
    Constant(bool),
    Is(Variable),
    Tagged(TagId),
    Located,
    At(Region),
    Not(Box<Part>),
    And(Vec<Part>),
    Or(Vec<Part>),
    Modal(Box<Modal>),
    Jump(Variable, Box<Part>),
    Bind(Box<Part>),
    Scope(Region, Box<Part>),
}

pub struct Modal {
    pub quantifier: Quantifier,
    /// None for `anyone`.
    pub walk: Option<Walk>,
    pub body: Part,
    /// Only these users can matter, because the body holds at no others.
    pub pins: Option<Vec<Variable>>,
    /// The enclosing `bind`s that the body reads.
    pub reads: Vec<Variable>,
    /// It stands under another modality, so it may be asked of many users.
    pub nested: bool,
}

pub struct Walk {
    pub forward: Automaton,
    pub backward: Automaton,
}

impl Prepared {
    /// None if the text does not check, though it once did.
    pub fn new(name: &str, text: &str) -> Option<Self> {
        let source = Source::new(name, text);
        let module = check(&source).ok()?.module;
        Some(Self {
            source,
            policies: module.policies.iter().map(|_| OnceLock::new()).collect(),
            module,
        })
    }

    pub fn policy(&self, index: usize) -> Option<&Policy> {
        let (policy, source) = (self.module.policies.get(index)?, self.source.text());
        Some(self.policies[index].get_or_init(|| {
            let mut builder = Builder {
                source,
                workshop: Workshop::new(&self.module.declarations),
                parts: 0,
            };
            let rest = Span {
                start: policy.span.end,
                end: source.len(),
            };
            let body_span = between(source, rest, &['='], &[';']);
            Policy {
                name: policy.name.clone(),
                name_span: policy.span,
                body_span,
                needs_locations: policy.needs_locations,
                body: match &policy.body {
                    PolicyBody::Pure(relation) => Body::Pure(builder.region(relation, body_span)),
                    PolicyBody::Formula(formula) => Body::Formula(builder.part(formula, false)),
                },
            }
        }))
    }

    pub fn clause(&self, span: Span) -> Clause {
        let position = self.source.position(span);
        Clause {
            text: one_line(self.source.text(), span),
            line: position.line,
            column: position.column,
            start: span.start,
            end: span.end,
        }
    }
}

struct Builder<'a> {
    source: &'a str,
    workshop: Workshop<'a>,
    parts: u32,
}

impl<'a> Builder<'a> {
    fn region(&mut self, relation: &'a Relation, written: Span) -> Region {
        let automaton = self.workshop.spatial(relation, Direction::Forward);
        let automaton = (self.workshop).written_as(automaton, &one_line(self.source, written));
        let metres = match relation {
            Relation::Within(distance) => Some(distance.metres()),
            _ => None,
        };
        Region { automaton, metres }
    }

    fn part(&mut self, formula: &'a Formula, nested: bool) -> Part {
        let (source, span) = (self.source, formula.span);
        let mut inner = |formula| self.part(formula, nested);
        let shape = match &formula.form {
            Form::Constant(value) => Shape::Constant(*value),
            Form::Is(variable) => Shape::Is(*variable),
            Form::Tagged(tag) => Shape::Tagged(*tag),
            Form::Located => Shape::Located,
            Form::Not(body) => Shape::Not(inner(body).into()),
            Form::And(parts) => Shape::And(parts.iter().map(inner).collect()),
            Form::Or(parts) => Shape::Or(parts.iter().map(inner).collect()),
            Form::Jump(variable, body) => Shape::Jump(*variable, inner(body).into()),
            Form::Bind(body) => Shape::Bind(inner(body).into()),
            Form::At(relation) => {
                let argument = Span {
                    end: span.end - ")".len(),
                    ..span
                };
                Shape::At(self.region(relation, between(source, argument, &['('], &[])))
            }
            Form::Scope(relation, body) => {
                let body = inner(body).into();
                Shape::Scope(
                    self.region(relation, between(source, span, &[], &[':'])),
                    body,
                )
            }
            Form::Modal(quantifier, range, body) => {
                let body = self.part(body, true);
                let mut reads = Vec::new();
                body.note_free_variables(0, &mut reads);
                Shape::Modal(Box::new(Modal {
                    quantifier: *quantifier,
                    walk: self.walk(range, span),
                    pins: body.pins().filter(|_| *quantifier != Quantifier::Every),
                    reads,
                    nested,
                    body,
                }))
            }
        };
        self.parts += 1;
        let id = self.parts;
        Part { id, span, shape }
    }

    fn walk(&mut self, range: &'a Range, modality: Span) -> Option<Walk> {
        let Range::Path(path) = range else {
            return None;
        };
        let written = between(self.source, modality, &['<', '[', '⟨'], &['>', ']', '⟩']);
        let text = one_line(self.source, written);
        Some(Walk {
            forward: self.workshop.social(path, Direction::Forward, &text),
            backward: self.workshop.social(path, Direction::Backward, &text),
        })
    }
}

impl Part {
    fn children(&self) -> &[Self] {
        match &self.shape {
            Shape::And(parts) | Shape::Or(parts) => parts,
            Shape::Modal(modal) => std::slice::from_ref(&modal.body),
            Shape::Not(body) | Shape::Jump(_, body) | Shape::Bind(body) | Shape::Scope(_, body) => {
                std::slice::from_ref(body)
            }
            _ => &[],
        }
    }

    fn note_free_variables(&self, binds: u32, free: &mut Vec<Variable>) {
        if let Shape::Is(Variable::Bound(outwards)) | Shape::Jump(Variable::Bound(outwards), _) =
            self.shape
            && let Some(variable) = outwards.checked_sub(binds).map(Variable::Bound)
            && !free.contains(&variable)
        {
            free.push(variable);
        }
        let binds = binds + u32::from(matches!(self.shape, Shape::Bind(_)));
        for child in self.children() {
            child.note_free_variables(binds, free);
        }
    }

    /// Variables of which the current user must be one for this to hold.
    fn pins(&self) -> Option<Vec<Variable>> {
        match &self.shape {
            Shape::Is(variable) => Some(vec![*variable]),
            Shape::And(parts) => parts.iter().find_map(Self::pins),
            Shape::Or(parts) => {
                let each: Option<Vec<_>> = parts.iter().map(Self::pins).collect();
                each.map(|each| each.concat())
            }
            Shape::Scope(_, body) => body.pins(),
            _ => None,
        }
    }

    /// Whether it has a scope or an `at`.
    pub fn reads_locations(&self) -> bool {
        matches!(self.shape, Shape::At(_) | Shape::Scope(..))
            || self.children().iter().any(Self::reads_locations)
    }

    /// Whether it has an `anyone` that none of its own scopes encloses.
    pub fn ranges_over_scope(&self) -> bool {
        match &self.shape {
            Shape::Scope(..) => false,
            Shape::Modal(modal) if modal.walk.is_none() => true,
            _ => self.children().iter().any(Self::ranges_over_scope),
        }
    }

    /// The operands of its outermost `&`, or else itself.
    pub fn conjuncts(&self) -> &[Self] {
        match &self.shape {
            Shape::And(parts) => parts,
            _ => std::slice::from_ref(self),
        }
    }
}
