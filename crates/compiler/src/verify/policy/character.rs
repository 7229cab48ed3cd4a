//! What a policy's decisions depend on (§3.4 of the paper).
//!
//! A policy that never mentions something does not depend on it. One that does is compared with a
//! copy that is blind to it, and a world where the two differ shows that it does depend on it.

use geogrant_model::{
    Budget, Declarations, Form, Formula, PinId, Policy, PolicyBody, Quantifier, Range, Relation,
    SocialId, SocialPath, TagId, TypeId, Variable, Written,
};

use super::Bound;
use super::compare::{Comparison, Guard, Search};
use super::rewrite::{Rewrite, rewrite};
use crate::verify::sat::MapSort;
use crate::verify::vocabulary::{Vocabulary, limits};

/// Each is `None` where it could not be told.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Character {
    /// Only the map and the locations of owner and requester matter.
    pub pure: Option<bool>,
    /// Tags, social links, pins, settings and tests of a type do not matter.
    pub identity_independent: Option<bool>,
    /// Place ids and geometry do not matter.
    pub topology_based: Option<bool>,
}

/// Classifies a policy.
pub fn character(declared: &Declarations, policy: &Policy) -> Character {
    let vocabulary = Vocabulary::of_policies([policy]);
    let is_blind_to = |mentions: bool, blind: &dyn Rewrite| {
        if !mentions {
            return Some(true);
        }
        let blind = rewrite(policy, blind);
        let differs = |pair: [&Policy; 2]| {
            let search = Search::new(&pair.map(|it| Guard::new(declared, it)));
            let bound = Bound::fitting(&[Guard::new(declared, policy)]);
            let comparison = search.search(bound, MapSort::Named, &Budget::new(u64::MAX));
            matches!(comparison, Comparison::Differs(_))
        };
        (differs([policy, &blind]) || differs([&blind, policy])).then_some(false)
    };
    let is_personal = !vocabulary.social.is_empty()
        || !vocabulary.tags.is_empty()
        || !vocabulary.types.is_empty()
        || !vocabulary.pins.is_empty()
        || !vocabulary.settings.is_empty();
    let identity_independent = is_blind_to(is_personal, &Anonymous(declared));
    let pure = match identity_independent {
        _ if matches!(policy.body, PolicyBody::Pure(_)) && !is_personal => Some(true),
        Some(false) => Some(false),
        // Comparing users can tell the owner from a requester at the same place.
        _ => is_blind_to(vocabulary.reads_bystanders, &NoBystanders)
            .filter(|&blind| !blind || !(is_personal || vocabulary.compares_users)),
    };
    let is_particular = vocabulary.has_geometry() || !vocabulary.ids.is_empty();
    Character {
        pure,
        identity_independent,
        topology_based: is_blind_to(is_particular, &Unmapped),
    }
}

/// As if nobody had a tag, a social link, a pin, a setting of their own or a type that it names.
struct Anonymous<'a>(&'a Declarations);

impl Rewrite for Anonymous<'_> {
    fn primitive(&self, relation: &Relation) -> Relation {
        let Relation::WithinSetting(id) = relation else {
            return relation.clone();
        };
        let [default, _] = limits(&self.0.settings[id.index()]);
        Relation::Within(default)
    }

    fn of_type(&self, _: TypeId) -> Form {
        Form::Constant(false)
    }

    fn at_pin(&self, _: Written<Relation>, _: PinId) -> Form {
        Form::Constant(false)
    }

    fn link(&self, _: SocialId) -> SocialPath {
        SocialPath::Union(Vec::new())
    }

    fn tag(&self, _: TagId) -> Form {
        Form::Constant(false)
    }
}

/// As if all but owner and requester were nowhere.
struct NoBystanders;

impl Rewrite for NoBystanders {
    fn modal(&self, quantifier: Quantifier, range: Range, body: Formula) -> Form {
        if !matches!(range, Range::Anyone) {
            return Form::Modal(quantifier, range, body.into());
        }
        let span = body.span;
        let formula = |form| Formula { form, span };
        let parties = [Variable::Owner, Variable::Requester].map(|it| formula(Form::Is(it)));
        let is_party = formula(Form::Or(parties.into()));
        let form = match quantifier {
            Quantifier::Every => Form::Or(vec![formula(Form::Not(is_party.into())), body]),
            Quantifier::Some | Quantifier::AtLeast(_) | Quantifier::AtMost(_) => {
                Form::And(vec![is_party, body])
            }
        };
        Form::Modal(quantifier, range, formula(form).into())
    }
}

/// As if no place had a geometry, or an id that the policy mentions.
struct Unmapped;

impl Rewrite for Unmapped {
    fn primitive(&self, relation: &Relation) -> Relation {
        match relation {
            Relation::Within(_) | Relation::WithinSetting(_) => Relation::Coloc,
            Relation::Topology(_) | Relation::Place(_) => Relation::Union(Vec::new()),
            Relation::Stored(_)
            | Relation::Coloc
            | Relation::Kind(_)
            | Relation::Converse(_)
            | Relation::Complement(_)
            | Relation::Union(_)
            | Relation::Intersection(_)
            | Relation::Sequence(_)
            | Relation::Repeat(..) => relation.clone(),
        }
    }
}
