//! A policy file, ready to run.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use geogrant_model::{
    Declarations, KindId, PolicyEntry, PolicyId, ProgramId, Schema, SocialId, SpatialId, TagId,
};
use indexmap::IndexMap;

use crate::geometry::Radius;
use crate::query::{Answers, Ask, WalkTable};

/// The policies of one `.grant` file. Clones share them.
///
/// [`include_bundle!`](crate::include_bundle) gives one that was compiled at build time.
#[derive(Clone)]
pub struct Bundle(pub(crate) Arc<Rules>);

/// A stored relation, as a policy file declares it.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub struct DeclaredRelation<'a> {
    /// Its name.
    pub name: &'a str,
    /// The kinds that the source and the target of every link must have.
    pub ends: Option<(&'a str, &'a str)>,
    /// Linking or unlinking one direction does both.
    pub symmetric: bool,
    /// A source has at most one target.
    pub functional: bool,
    /// A target has at most one source.
    pub injective: bool,
    /// Nothing leads back to itself.
    pub acyclic: bool,
}

/// What a name that events use stands for.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Declared {
    Kind(KindId),
    Tag(TagId),
    Spatial(SpatialId),
    Social(SocialId),
    Policy(PolicyId),
}

type CompiledRules = fn(u32, Ask<'_>) -> Answers;

enum Backend {
    Compiled(CompiledRules),
    #[cfg(feature = "load")]
    Loaded(crate::query::Interpreter),
}

pub(crate) struct Rules {
    name: Cow<'static, str>,
    source: Cow<'static, str>,
    warnings: Vec<String>,
    backend: Backend,
    declared: IndexMap<String, Declared, foldhash::fast::RandomState>,
    pub schema: Schema,
    pub radii: Vec<Radius>,
    pub walks: Vec<WalkTable>,
    /// Made for the first explanation.
    #[cfg(feature = "explain")]
    pub checked: std::sync::OnceLock<Option<crate::direct::CheckedPolicies>>,
}

impl Rules {
    #[inline]
    pub fn run(&self, program: ProgramId, ask: Ask<'_>) -> Answers {
        match &self.backend {
            Backend::Compiled(run) => run(program.0, ask),
            #[cfg(feature = "load")]
            Backend::Loaded(interpreter) => interpreter.run(program, ask),
        }
    }

    #[inline]
    pub fn policy(&self, policy: PolicyId) -> &PolicyEntry {
        &self.schema.policies[policy.index()]
    }

    #[inline]
    pub fn declared(&self, name: &str) -> Option<Declared> {
        self.declared.get(name).copied()
    }

    /// The declared names of the sort that `pick` accepts, for error messages.
    pub fn names<T>(&self, pick: impl Fn(Declared) -> Option<T>) -> Vec<String> {
        self.declared
            .iter()
            .filter(|(_, declared)| pick(**declared).is_some())
            .map(|(name, _)| name.clone())
            .collect()
    }
}

fn name_table(schema: &Schema) -> impl Iterator<Item = (String, Declared)> {
    let Declarations {
        kinds,
        tags,
        spatial,
        social,
    } = &schema.declarations;
    let kinds = kinds
        .iter()
        .zip(0..)
        .map(|(name, id)| (name, Declared::Kind(KindId(id))));
    let tags = tags
        .iter()
        .zip(0..)
        .map(|(name, id)| (name, Declared::Tag(TagId(id))));
    let spatial = spatial
        .iter()
        .zip(0..)
        .map(|(relation, id)| (&relation.name, Declared::Spatial(SpatialId(id))));
    let social = social
        .iter()
        .zip(0..)
        .map(|(relation, id)| (&relation.name, Declared::Social(SocialId(id))));
    let policies = schema
        .policies
        .iter()
        .zip(0..)
        .map(|(policy, id)| (&policy.name, Declared::Policy(PolicyId(id))));
    kinds
        .chain(tags)
        .chain(spatial)
        .chain(social)
        .chain(policies)
        .map(|(name, declared)| (name.clone(), declared))
}

/// Assembles the bundle of a generated module.
#[expect(
    clippy::expect_used,
    reason = "the compiler wrote it, and the module checks that its version is ours"
)]
pub fn compiled_bundle(
    name: &'static str,
    source: &'static str,
    schema: &str,
    warnings: &[&str],
    run: CompiledRules,
) -> Bundle {
    let schema = serde_json::from_str(schema).expect("a generated schema is valid");
    let warnings = warnings.iter().map(|&warning| warning.to_owned()).collect();
    Bundle::new(
        name.into(),
        source.into(),
        warnings,
        schema,
        Backend::Compiled(run),
    )
}

impl Bundle {
    fn new(
        name: Cow<'static, str>,
        source: Cow<'static, str>,
        warnings: Vec<String>,
        schema: Schema,
        backend: Backend,
    ) -> Self {
        let declared = name_table(&schema).collect();
        let radii = schema
            .radii
            .iter()
            .map(|&metres| Radius::new(metres))
            .collect();
        let walks = schema.walks.iter().map(WalkTable::new).collect();
        Self(Arc::new(Rules {
            name,
            source,
            warnings,
            backend,
            declared,
            schema,
            radii,
            walks,
            #[cfg(feature = "explain")]
            checked: std::sync::OnceLock::new(),
        }))
    }

    /// The name of its file, without the extension, or the name that it was loaded under.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// The text that it was compiled from.
    pub fn source(&self) -> &str {
        &self.0.source
    }

    /// The names of its policies, in source order.
    pub fn policies(&self) -> impl Iterator<Item = &str> {
        self.0
            .schema
            .policies
            .iter()
            .map(|policy| policy.name.as_str())
    }

    /// Its kinds of place, in source order.
    pub fn kinds(&self) -> impl Iterator<Item = &str> {
        self.0.schema.declarations.kinds.iter().map(String::as_str)
    }

    /// Its tags, in source order.
    pub fn tags(&self) -> impl Iterator<Item = &str> {
        self.0.schema.declarations.tags.iter().map(String::as_str)
    }

    /// Its relations between users, in source order.
    pub fn social_relations(&self) -> impl Iterator<Item = DeclaredRelation<'_>> {
        let declared = &self.0.schema.declarations;
        declared.social.iter().map(|relation| DeclaredRelation {
            name: &relation.name,
            ends: None,
            symmetric: relation.symmetric,
            functional: false,
            injective: false,
            acyclic: false,
        })
    }

    /// Its stored relations between named places, in source order.
    pub fn spatial_relations(&self) -> impl Iterator<Item = DeclaredRelation<'_>> {
        let declared = &self.0.schema.declarations;
        let kind = |kind: KindId| declared.kinds[kind.index()].as_str();
        declared
            .spatial
            .iter()
            .map(move |relation| DeclaredRelation {
                name: &relation.name,
                ends: relation.kinds.map(|(from, to)| (kind(from), kind(to))),
                symmetric: relation.symmetric,
                functional: relation.functional,
                injective: relation.injective,
                acyclic: relation.acyclic,
            })
    }

    /// What the compiler found legal but likely wrong, as it would print it.
    pub fn warnings(&self) -> &[String] {
        &self.0.warnings
    }

    /// Whether its rules were compiled at build time, rather than being interpreted.
    pub fn is_compiled(&self) -> bool {
        matches!(self.0.backend, Backend::Compiled(_))
    }

    #[doc(hidden)]
    pub fn declarations(&self) -> &Declarations {
        &self.0.schema.declarations
    }
}

#[cfg(feature = "load")]
impl Bundle {
    /// Compiles policy text now. Its rules are planned as at build time, and then interpreted.
    ///
    /// # Errors
    ///
    /// Every mistake in the text, or else every refuted assertion, each with its place under `name`.
    pub fn load(name: &str, text: &str) -> Result<Self, crate::LoadError> {
        crate::Loader::new().load(name, text)
    }

    /// [`Self::load`] for a file, which may have a byte-order mark or be in UTF-16.
    ///
    /// # Errors
    ///
    /// As for [`Self::load`], or a failure to read.
    pub fn load_file(path: impl AsRef<std::path::Path>) -> Result<Self, crate::LoadError> {
        crate::Loader::new().load_file(path)
    }

    pub(crate) fn load_source(
        name: &str,
        source: &geogrant_compiler::Source,
        unknowns: geogrant_compiler::internal::verify::Unknowns,
    ) -> Result<Self, crate::LoadError> {
        let compiled = geogrant_compiler::internal::compile_verified(source, unknowns)?;
        let warnings = compiled.warnings.iter().map(ToString::to_string).collect();
        let plan = compiled.plan;
        let backend = Backend::Loaded(crate::query::Interpreter {
            programs: plan.programs,
            relations: plan.relations,
        });
        Ok(Self::new(
            name.to_owned().into(),
            source.text().to_owned().into(),
            warnings,
            plan.schema,
            backend,
        ))
    }
}

impl fmt::Debug for Bundle {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let policies: Vec<&str> = self.policies().collect();
        formatter
            .debug_struct("Bundle")
            .field("name", &self.name())
            .field("policies", &policies)
            .finish_non_exhaustive()
    }
}
