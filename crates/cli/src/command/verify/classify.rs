//! Every property of every relation, and the character of every policy.

use geogrant_compiler::internal::PROPERTIES;
use geogrant_compiler::internal::verify::{Verdict, character, verify};
use geogrant_model::{Module, PolicyBody, Property, Relation, text};
use serde_json::json;

use super::Session;
use crate::failure::Failure;
use crate::output::Format;

const READS_A_SETTING: &str = "it reads a setting, so what it relates differs from owner to owner";

/// A named relation or a pure policy.
struct Subject<'a> {
    sort: &'static str,
    name: &'a str,
    relation: &'a Relation,
}

fn subjects(module: &Module) -> Vec<Subject<'_>> {
    let subject = |sort, name, relation| Subject {
        sort,
        name,
        relation,
    };
    let relations = (module.relations.iter()).map(|it| subject("relation", &it.name, &it.relation));
    let policies = module.policies.iter().filter_map(|it| match &it.body {
        PolicyBody::Pure(relation) => Some(subject("policy", &it.name, relation)),
        PolicyBody::Formula(_) => None,
    });
    relations.chain(policies).collect()
}

impl Session<'_> {
    pub(super) fn classify(&mut self) -> Result<(), Failure> {
        let (subjects, declared) = (subjects(self.module), &self.module.declarations);
        let is_hierarchy = |it: &&Subject<'_>| {
            let verdict = verify(
                declared,
                Property::Containment,
                std::slice::from_ref(it.relation),
            );
            // Everything is consistent with `coloc`.
            matches!(verdict, Verdict::Proved) && *it.relation != Relation::Coloc
        };
        let hierarchies = Vec::from_iter(
            subjects
                .iter()
                .filter(|it| !it.relation.reads_settings())
                .filter(is_hierarchy),
        );
        for subject in &subjects {
            if self.format == Format::Text {
                self.output.line(format_args!(
                    "{} {}",
                    subject.sort,
                    text::plain(subject.name)
                ))?;
            }
            if subject.relation.reads_settings() {
                self.output.line(match self.format {
                    Format::Text => format!("  not classified: {READS_A_SETTING}"),
                    Format::Jsonl => crate::json::in_reading_order(
                        &json!({subject.sort: subject.name, "verdict": "unknown", "reason": READS_A_SETTING}),
                    ),
                })?;
                continue;
            }
            for &(name, property, _) in PROPERTIES.iter().filter(|(_, _, arity)| *arity == 1) {
                self.report_property(subject, name, property, None)?;
            }
            for hierarchy in hierarchies.iter().filter(|it| it.name != subject.name) {
                self.report_property(subject, "consistent", Property::Consistent, Some(hierarchy))?;
            }
        }
        for policy in &self.module.policies {
            let found = character(declared, policy);
            let traits = [
                ("pure", found.pure),
                ("identity independent", found.identity_independent),
                ("topology based", found.topology_based),
            ];
            let line = match self.format {
                Format::Text => {
                    let said = traits.map(|(name, has)| match has {
                        Some(true) => name.to_owned(),
                        Some(false) => format!("not {name}"),
                        None => format!("perhaps {name}"),
                    });
                    format!(
                        "policy {} is {}",
                        text::plain(&policy.name),
                        said.join(", ")
                    )
                }
                Format::Jsonl => {
                    let mut object = json!({"policy": policy.name});
                    for (name, has) in traits {
                        object[name.replace(' ', "_")] = json!(has);
                    }
                    crate::json::in_reading_order(&object)
                }
            };
            self.output.line(line)?;
        }
        Ok(())
    }

    fn report_property(
        &mut self,
        subject: &Subject<'_>,
        name: &str,
        property: Property,
        with: Option<&Subject<'_>>,
    ) -> Result<(), Failure> {
        let arguments = Vec::from_iter(
            [subject]
                .into_iter()
                .chain(with)
                .map(|it| it.relation.clone()),
        );
        let verdict = verify(&self.module.declarations, property, &arguments);
        let finding = self.examine(property, &arguments, verdict)?;
        let line = match self.format {
            Format::Text => {
                let with = with.map(|it| format!(" with {}", text::plain(it.name)));
                let (word, remarks) = (finding.word(), finding.remarks("           ", false));
                format!("  {word:7}  {name}{}{remarks}", with.unwrap_or_default())
            }
            Format::Jsonl => {
                let mut object = json!({subject.sort: subject.name, "property": name});
                if let Some(with) = with {
                    object["with"] = json!(with.name);
                }
                finding.json(object)
            }
        };
        self.output.line(line)
    }
}
