//! The one namespace of a file, and the statements that only declare.

use geogrant_model::ReportKind;
use geogrant_model::{
    Declarations, KindId, SocialDeclaration, SocialId, SpatialDeclaration, SpatialId, TagId,
    Topology,
};
use indexmap::{IndexMap, IndexSet};

use super::Findings;
use crate::limits;
use crate::syntax::tree::{Definition, Statement, Stored, Word};
use geogrant_model::{Diagnostic, closest};
use geogrant_model::{Span, Variable};

/// What a name stands for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Meaning {
    Kind(KindId),
    Tag(TagId),
    Spatial(SpatialId),
    Social(SocialId),
    /// An index into [`Names::definitions`].
    Relation(usize),
    /// An index into [`Names::definitions`].
    Formula(usize),
    Policy,
    Constant(bool),
    User(Variable),
    Located,
    Coloc,
    Topology(Topology),
    Anyone,
    /// Declared by a statement that did not parse.
    Broken,
}

/// The three things that an expression can be.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Sort {
    Formula,
    Spatial,
    Social,
}

impl Meaning {
    pub fn sort(self) -> Option<Sort> {
        use Meaning::*;
        match self {
            Kind(_) | Spatial(_) | Relation(_) | Coloc | Topology(_) => Some(Sort::Spatial),
            Tag(_) | Formula(_) | Constant(_) | User(_) | Located => Some(Sort::Formula),
            Social(_) | Anyone => Some(Sort::Social),
            Policy | Broken => None,
        }
    }

    pub fn noun(self) -> &'static str {
        match self {
            Self::Kind(_) => "a kind of place",
            Self::Tag(_) => "a tag",
            Self::Spatial(_) | Self::Relation(_) | Self::Coloc | Self::Topology(_) => {
                "a spatial relation"
            }
            Self::Social(_) => "a social relation",
            Self::Formula(_) | Self::Constant(_) | Self::Located => "a formula",
            Self::Policy => "a policy",
            Self::User(_) => "a user",
            Self::Anyone => "a social path",
            Self::Broken => "a name",
        }
    }
}

/// The only reserved words.
const BUILT_IN: [(&str, Meaning); 12] = [
    ("true", Meaning::Constant(true)),
    ("false", Meaning::Constant(false)),
    ("own", Meaning::User(Variable::Owner)),
    ("req", Meaning::User(Variable::Requester)),
    ("located", Meaning::Located),
    ("anyone", Meaning::Anyone),
    ("coloc", Meaning::Coloc),
    ("inside", Meaning::Topology(Topology::Inside)),
    ("touches", Meaning::Topology(Topology::Touches)),
    ("crosses", Meaning::Topology(Topology::Crosses)),
    ("overlaps", Meaning::Topology(Topology::Overlaps)),
    ("disjoint", Meaning::Topology(Topology::Disjoint)),
];

#[derive(Clone, Copy)]
pub struct Entry {
    pub meaning: Meaning,
    /// Nothing for a built-in name.
    pub declared: Option<Span>,
}

pub struct Names<'a> {
    entries: IndexMap<&'a str, Entry>,
    broken: IndexSet<&'a str>,
    pub declarations: Declarations,
    /// The `relation` and `formula` statements.
    pub definitions: Vec<(Sort, &'a Definition<'a>)>,
}

impl<'a> Names<'a> {
    pub fn collect(statements: &'a [Statement<'a>], findings: &mut Findings) -> Self {
        let built_in = |meaning| Entry {
            meaning,
            declared: None,
        };
        let mut names = Self {
            entries: BUILT_IN
                .map(|(name, meaning)| (name, built_in(meaning)))
                .into(),
            broken: IndexSet::new(),
            declarations: Declarations::default(),
            definitions: Vec::new(),
        };
        let mut spatial = Vec::new();
        for statement in statements {
            match statement {
                Statement::Kinds(kinds) => kinds.iter().for_each(|&kind| {
                    let id = KindId::at(names.declarations.kinds.len());
                    names.declare(kind, Meaning::Kind(id), findings);
                    names.declarations.kinds.push(kind.text.to_owned());
                }),
                Statement::Tags(tags) => tags.iter().for_each(|&tag| {
                    let id = TagId::at(names.declarations.tags.len());
                    names.declare(tag, Meaning::Tag(id), findings);
                    names.declarations.tags.push(tag.text.to_owned());
                }),
                Statement::Spatial(stored) => {
                    let id = SpatialId::at(spatial.len());
                    names.declare(stored.name, Meaning::Spatial(id), findings);
                    spatial.push(stored);
                }
                Statement::Social(stored) => {
                    let id = SocialId::at(names.declarations.social.len());
                    names.declare(stored.name, Meaning::Social(id), findings);
                    names.declarations.social.push(social(stored, findings));
                }
                Statement::Relation(definition) => {
                    let meaning = Meaning::Relation(names.definitions.len());
                    names.declare(definition.name, meaning, findings);
                    names.definitions.push((Sort::Spatial, definition));
                }
                Statement::Formula(definition) => {
                    let meaning = Meaning::Formula(names.definitions.len());
                    names.declare(definition.name, meaning, findings);
                    names.definitions.push((Sort::Formula, definition));
                }
                Statement::Policy(policy) => names.declare(policy.name, Meaning::Policy, findings),
                Statement::Broken(words) => names.broken.extend(words.iter().map(|one| one.text)),
                Statement::Assert(_) => {}
            }
        }
        // Last, because a kind may be declared after the relation that names it.
        let spatial = spatial.into_iter().map(|one| names.spatial(one, findings));
        names.declarations.spatial = spatial.collect();
        names
    }

    pub fn entry(&self, name: &str) -> Option<Entry> {
        let broken = || Entry {
            meaning: Meaning::Broken,
            declared: None,
        };
        let entry = self.entries.get(name).copied();
        entry.or_else(|| self.broken.contains(name).then(broken))
    }

    pub fn meaning(&self, name: &str) -> Option<Meaning> {
        Some(self.entry(name)?.meaning)
    }

    /// The names whose meaning passes the test.
    pub fn matching(&self, test: impl Fn(Meaning) -> bool) -> impl Iterator<Item = &'a str> {
        let entries = self.entries.iter();
        entries.filter_map(move |(name, entry)| test(entry.meaning).then_some(*name))
    }

    fn declare(&mut self, name: Word<'a>, meaning: Meaning, findings: &mut Findings) {
        if let Err(error) = check_length(name) {
            findings.error(error);
        }
        let Word { text, span } = name;
        match self.entries.get(text).map(|entry| entry.declared) {
            Some(Some(first)) => findings.error(
                Diagnostic::new(format!("`{text}` is declared twice"), span)
                    .kind(ReportKind::DuplicateName)
                    .label("declared again here")
                    .also(first, "first declared here")
                    .help("rename one: all declarations share one set of names"),
            ),
            Some(None) => findings.error(
                Diagnostic::new(
                    format!("`{text}` is built in, and cannot be declared"),
                    span,
                )
                .kind(ReportKind::DuplicateName)
                .help("choose another name"),
            ),
            None => {
                let declared = Some(span);
                self.entries.insert(text, Entry { meaning, declared });
            }
        }
    }

    fn kind(&self, name: Word<'_>, findings: &mut Findings) -> Option<KindId> {
        let Word { text, span } = name;
        let error = match self.meaning(text) {
            Some(Meaning::Kind(kind)) => return Some(kind),
            _ if findings.is_full() => return None,
            Some(Meaning::Broken) => return None,
            Some(other) => {
                Diagnostic::new(format!("`{text}` is {}, not a kind", other.noun()), span)
                    .kind(ReportKind::WrongSort)
                    .help("both sides of `->` are names from a `kind` statement")
            }
            None => {
                let kinds = self.matching(|meaning| matches!(meaning, Meaning::Kind(_)));
                let help = match closest(text, kinds) {
                    Some(kind) => format!("did you mean `{kind}`?"),
                    None => format!("declare it with `kind {text};`"),
                };
                Diagnostic::new(format!("unknown kind `{text}`"), span)
                    .kind(ReportKind::UnknownName)
                    .help(help)
            }
        };
        findings.error(error);
        None
    }

    fn spatial(&self, stored: &Stored<'_>, findings: &mut Findings) -> SpatialDeclaration {
        let kinds = stored.kinds.and_then(|(from, to)| {
            let from = self.kind(from, findings);
            from.zip(self.kind(to, findings))
        });
        for word in stored
            .traits
            .iter()
            .filter(|word| !TRAITS.contains(&word.text))
        {
            findings.error(unknown_trait(*word));
        }
        let declaration = SpatialDeclaration {
            name: stored.name.text.to_owned(),
            kinds,
            symmetric: has_trait(stored, "symmetric"),
            functional: has_trait(stored, "functional"),
            injective: has_trait(stored, "injective"),
            acyclic: has_trait(stored, "acyclic"),
        };
        let conflict = match kinds {
            _ if !declaration.symmetric => None,
            Some((from, to)) if from != to => Some("the way back would have the wrong kinds"),
            _ => declaration.acyclic.then_some("the two would make a cycle"),
        };
        if let Some(conflict) = conflict {
            let message = format!("`{}` can never hold a link", declaration.name);
            let help = format!("`symmetric` adds each link both ways, and {conflict}");
            findings.warning(Diagnostic::new(message, stored.name.span).help(help));
        }
        declaration
    }
}

const TRAITS: [&str; 4] = ["symmetric", "functional", "injective", "acyclic"];

fn has_trait(stored: &Stored<'_>, name: &str) -> bool {
    stored.traits.iter().any(|word| word.text == name)
}

fn unknown_trait(word: Word<'_>) -> Diagnostic {
    let help = match (word.text, closest(word.text, TRAITS)) {
        (_, Some(known)) => format!("did you mean `{known}`?"),
        ("transitive", _) => "write `r+` where you use the relation `r`".to_owned(),
        ("reflexive", _) => "write `r?` where you use the relation `r`".to_owned(),
        _ => "the traits are `symmetric`, `functional`, `injective` and `acyclic`".to_owned(),
    };
    Diagnostic::new(format!("unknown trait `{}`", word.text), word.span).help(help)
}

fn social(stored: &Stored<'_>, findings: &mut Findings) -> SocialDeclaration {
    if let Some((from, to)) = stored.kinds {
        let (start, end) = (from.span.start, to.span.end);
        findings.error(
            Diagnostic::new("a social relation has no kinds", Span { start, end })
                .help("it links users; declare a relation between places with `spatial`"),
        );
    }
    for word in stored.traits.iter().filter(|word| word.text != "symmetric") {
        findings.error(if TRAITS.contains(&word.text) {
            let message = format!("a social relation cannot be `{}`", word.text);
            Diagnostic::new(message, word.span).help("its only trait is `symmetric`")
        } else {
            unknown_trait(*word)
        });
    }
    SocialDeclaration {
        name: stored.name.text.to_owned(),
        symmetric: has_trait(stored, "symmetric"),
    }
}

pub fn check_length(name: Word<'_>) -> Result<(), Diagnostic> {
    if name.text.len() <= limits::NAME_BYTES {
        return Ok(());
    }
    let message = format!("this name is longer than {} bytes", limits::NAME_BYTES);
    Err(Diagnostic::new(message, name.span)
        .kind(ReportKind::Limit)
        .help("choose a shorter one"))
}
