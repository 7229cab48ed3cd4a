//! The policy file that the three parties share.

use std::fmt;
use std::sync::Arc;

use geogrant::{Bundle, LoadError};
use geogrant_compiler::Source;
use geogrant_compiler::internal::check;
use geogrant_model::{Declarations, Module, Policy, Relation, TagId};
use indexmap::{IndexMap, IndexSet};
use sha2::{Digest, Sha256};

use crate::DecisionError;

/// A bundle's policies, in the form that a decision point evaluates. Clones share them.
#[derive(Clone)]
pub struct Policies(Arc<Shared>);

struct Shared {
    bundle: Bundle,
    fingerprint: String,
    module: Module,
    regions: IndexMap<Relation, Region>,
}

/// A spatial expression that some policy uses as a scope, in an `at`, or as its whole body.
#[derive(Debug)]
pub struct Region {
    index: usize,
    expression: String,
    pub(crate) relation: Relation,
}

impl Region {
    /// Its position among [`Policies::regions`].
    pub fn index(&self) -> usize {
        self.index
    }

    /// It in the policy language, with named relations written out.
    pub fn expression(&self) -> &str {
        &self.expression
    }
}

impl Policies {
    /// Checks the bundle's source once more, so keep the result.
    ///
    /// # Errors
    ///
    /// The source does not check, which no bundle of this release's compiler can cause.
    pub fn new(bundle: &Bundle) -> Result<Self, LoadError> {
        let module = check(&Source::new(bundle.name(), bundle.source()))?.module;
        let relations: IndexSet<_> = module.policies.iter().flat_map(Policy::relations).collect();
        let region = |(index, relation): (usize, &Relation)| {
            let region = Region {
                index,
                expression: relation.wire_text(&module.declarations),
                relation: relation.clone(),
            };
            (relation.clone(), region)
        };
        let regions = relations.into_iter().enumerate().map(region).collect();
        let digest = Sha256::digest(bundle.source());
        Ok(Self(Arc::new(Shared {
            bundle: bundle.clone(),
            fingerprint: digest.iter().map(|byte| format!("{byte:02x}")).collect(),
            module,
            regions,
        })))
    }

    /// The SHA-256 of the file's text, in hexadecimal. Parties compare it on every question.
    pub fn fingerprint(&self) -> &str {
        &self.0.fingerprint
    }

    /// Whether a bundle has the same text.
    #[doc(hidden)]
    pub fn are_those_of(&self, bundle: &Bundle) -> bool {
        let (ours, theirs) = (self.0.bundle.source(), bundle.source());
        std::ptr::eq(ours, theirs) || ours == theirs
    }

    /// The distinct spatial expressions that a location service may be asked about, in source order.
    pub fn regions(&self) -> impl Iterator<Item = &Region> {
        self.0.regions.values()
    }

    pub(crate) fn region(&self, relation: &Relation) -> Result<&Region, DecisionError> {
        self.0.regions.get(relation).ok_or(DecisionError::Unasked)
    }

    pub(crate) fn declarations(&self) -> &Declarations {
        &self.0.module.declarations
    }

    pub(crate) fn policy(&self, name: &str) -> Result<&Policy, DecisionError> {
        (self.0.module.policies.iter())
            .find(|policy| policy.name == name)
            .ok_or_else(|| DecisionError::UnknownPolicy(name.into()))
    }

    pub(crate) fn tag(&self, name: &str) -> Result<TagId, DecisionError> {
        let position = self.declarations().tags.iter().position(|tag| tag == name);
        (position.map(TagId::at)).ok_or_else(|| DecisionError::UnknownTag(name.into()))
    }
}

impl fmt::Debug for Policies {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Policies")
            .field("name", &self.0.bundle.name())
            .field("fingerprint", &self.fingerprint())
            .finish_non_exhaustive()
    }
}
