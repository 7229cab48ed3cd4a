//! The statements that only declare, once all names are known.

use geogrant_model::{
    Diagnostic, KindId, PermissionDeclaration, PinDeclaration, ReportKind, SettingDeclaration,
    SocialDeclaration, Span, SpatialDeclaration, TypeId, closest,
};
use indexmap::IndexMap;

use super::names::{Meaning, Names, check_length};
use super::{Findings, literals};
use crate::syntax::tree::{Amount, Listed, Permission, Setting, Stored, Word};
use crate::syntax::{PERMISSION_FORM, SETTING_FORM};

/// A sort of name that a declaration refers to, in the words of its messages.
struct Wanted {
    noun: &'static str,
    /// The word of the statement that declares one.
    statement: &'static str,
    /// What to say of a name of another sort.
    help: &'static str,
}

const KIND: Wanted = Wanted {
    noun: "kind",
    statement: "kind",
    help: "both sides of `->` are names from a `kind` statement",
};
const PINNED_KIND: Wanted = Wanted {
    help: "what follows the colon is a name from a `kind` statement",
    ..KIND
};
const TYPE: Wanted = Wanted {
    noun: "type",
    statement: "resource",
    help: "a type is `user` or a name from a `resource` statement; a relation between places is declared with `spatial`",
};
const POLICY: Wanted = Wanted {
    noun: "policy",
    statement: "policy",
    help: "give it to a `policy` statement, and name that here",
};

impl Names<'_> {
    /// What `pick` makes of a name's meaning. If nothing, that is reported.
    fn look_up<T>(
        &self,
        name: Word<'_>,
        wanted: &Wanted,
        pick: impl Fn(Meaning) -> Option<T>,
        findings: &mut Findings,
    ) -> Option<T> {
        let (Word { text, span }, noun) = (name, wanted.noun);
        let meaning = self.meaning(text);
        if let Some(found) = meaning.and_then(&pick) {
            return Some(found);
        }
        let error = match meaning {
            _ if findings.is_full() => return None,
            Some(Meaning::Broken) => return None,
            Some(other) => {
                Diagnostic::new(format!("`{text}` is {}, not a {noun}", other.noun()), span)
                    .kind(ReportKind::WrongSort)
                    .help(wanted.help)
            }
            None => {
                let users = (noun == TYPE.noun).then_some(TypeId::USER_NAME);
                let known = self
                    .matching(|meaning| pick(meaning).is_some())
                    .chain(users);
                let rest = if noun == POLICY.noun { " = …" } else { "" };
                let help = match closest(text, known) {
                    Some(known) => format!("did you mean `{known}`?"),
                    None => format!("declare it with `{} {text}{rest};`", wanted.statement),
                };
                Diagnostic::new(format!("unknown {noun} `{text}`"), span)
                    .kind(ReportKind::UnknownName)
                    .help(help)
            }
        };
        findings.error(error);
        None
    }

    fn kind(&self, name: Word<'_>, wanted: &Wanted, findings: &mut Findings) -> Option<KindId> {
        let pick = |meaning| {
            if let Meaning::Kind(id) = meaning {
                Some(id)
            } else {
                None
            }
        };
        self.look_up(name, wanted, pick, findings)
    }

    /// Where a type belongs, `user` is one even if a tag has that name.
    fn type_named(&self, name: Word<'_>, findings: &mut Findings) -> Option<TypeId> {
        if name.text == TypeId::USER_NAME {
            return Some(TypeId::USER);
        }
        let pick = |meaning| {
            if let Meaning::Type(id) = meaning {
                Some(id)
            } else {
                None
            }
        };
        self.look_up(name, &TYPE, pick, findings)
    }

    pub(super) fn spatial(
        &self,
        stored: &Stored<'_>,
        findings: &mut Findings,
    ) -> SpatialDeclaration {
        let kinds = stored.kinds.and_then(|(from, to)| {
            let from = self.kind(from, &KIND, findings);
            from.zip(self.kind(to, &KIND, findings))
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
        findings
            .warnings
            .extend(conflict.map(|it| never_linked(stored, it)));
        declaration
    }

    pub(super) fn social(&self, stored: &Stored<'_>, findings: &mut Findings) -> SocialDeclaration {
        let types = stored.kinds.and_then(|(from, to)| {
            let from = self.type_named(from, findings);
            from.zip(self.type_named(to, findings))
        });
        for word in &stored.traits {
            if !TRAITS.contains(&word.text) {
                findings.error(unknown_trait(*word));
            } else if !matches!(word.text, "symmetric" | "functional") {
                let message = format!("a social relation cannot be `{}`", word.text);
                findings.error(
                    Diagnostic::new(message, word.span)
                        .help("its traits are `symmetric` and `functional`"),
                );
            }
        }
        let symmetric = has_trait(stored, "symmetric");
        if symmetric && types.is_some_and(|(from, to)| from != to) {
            findings.warning(never_linked(
                stored,
                "the way back would have the wrong types",
            ));
        }
        SocialDeclaration {
            name: stored.name.text.to_owned(),
            types,
            symmetric,
            functional: has_trait(stored, "functional"),
        }
    }

    pub(super) fn pin(
        &self,
        name: Word<'_>,
        kind: Option<Word<'_>>,
        findings: &mut Findings,
    ) -> PinDeclaration {
        PinDeclaration {
            name: name.text.to_owned(),
            kind: kind.and_then(|kind| self.kind(kind, &PINNED_KIND, findings)),
        }
    }

    /// Permissions have a namespace of their own, and one may be declared again for other types.
    pub(super) fn permissions(
        &self,
        statements: &[&Permission<'_>],
        findings: &mut Findings,
    ) -> Vec<PermissionDeclaration> {
        let mut permissions: IndexMap<&str, PermissionDeclaration> = IndexMap::new();
        let mut declared: IndexMap<(&str, TypeId), Span> = IndexMap::new();
        for &&Permission {
            name,
            ref types,
            policy,
        } in statements
        {
            findings.errors.extend(check_length(name).err());
            let pick = |meaning| {
                if let Meaning::Policy(id) = meaning {
                    Some(id)
                } else {
                    None
                }
            };
            let policy = policy.and_then(|policy| self.look_up(policy, &POLICY, pick, findings));
            let users = [Word {
                text: TypeId::USER_NAME,
                ..name
            }];
            let types = match types {
                None => &users[..],
                Some(Listed { lead, names }) if lead.text == "on" => names,
                Some(Listed { lead, .. }) => {
                    let message = format!("expected `on`, found `{}`", lead.text);
                    findings.error(
                        Diagnostic::new(message, lead.span)
                            .kind(ReportKind::Syntax)
                            .help(PERMISSION_FORM),
                    );
                    &[]
                }
            };
            let permission = permissions.entry(name.text).or_default();
            name.text.clone_into(&mut permission.name);
            for &word in types {
                let Some(id) = self.type_named(word, findings) else {
                    continue;
                };
                permission.on.insert(id, policy);
                if let Some(first) = declared.insert((name.text, id), word.span) {
                    let message = format!("`{}` is declared twice on `{}`", name.text, word.text);
                    findings.error(
                        Diagnostic::new(message, word.span)
                            .kind(ReportKind::DuplicateName)
                            .label("declared again here")
                            .also(first, "first declared here")
                            .help("a type has one policy for a permission; join two with `|` in a policy of their own"),
                    );
                }
            }
        }
        permissions.into_values().collect()
    }
}

pub fn setting(
    Setting { name, default, max }: &Setting<'_>,
) -> Result<SettingDeclaration, Diagnostic> {
    let malformed = |message: &str, span| Diagnostic::new(message, span).help(SETTING_FORM);
    let (Some(max), Some((Word { text: "max", .. }, unit))) = (max, default.words.split_last())
    else {
        return Err(malformed("this setting has no maximum", name.span)
            .label("an owner's choice needs a limit"));
    };
    let metres = |Amount { number, .. }: &Amount<'_>, words: &[Word<'_>]| match words {
        [_, extra, ..] => Err(malformed("expected one unit after a number", extra.span)),
        _ => literals::quantity(*number, words.first().copied()).map(|it| it.metres()),
    };
    let declaration = SettingDeclaration {
        name: name.text.to_owned(),
        default: metres(default, unit)?,
        max: metres(max, &max.words)?,
    };
    if declaration.default > declaration.max {
        let error = Diagnostic::new("this default is over the maximum", default.number.span);
        return Err(error.help("lower the default, or raise the maximum"));
    }
    Ok(declaration)
}

fn never_linked(stored: &Stored<'_>, conflict: &str) -> Diagnostic {
    let message = format!("`{}` can never hold a link", stored.name.text);
    let help = format!("`symmetric` adds each link both ways, and {conflict}");
    Diagnostic::new(message, stored.name.span).help(help)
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
