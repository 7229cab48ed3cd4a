//! The search for a world in which two policies differ.

use geogrant_model::{Declarations, KindId, SocialId, SpatialDeclaration, SpatialId, TagId};

use super::Bound;
use super::rewrite::{Rewrite, rewrite};
use crate::verify::SEARCH_STEPS;
use crate::verify::sat::{MapSort, People};
use crate::verify::vocabulary::Vocabulary;
use crate::verify::world::{Evaluator, Example, World};
use geogrant_model::{Budget, Spent};
use geogrant_model::{Form, Policy, Relation, SocialPath};

/// A request that one policy grants and another denies.
#[derive(Clone, Debug)]
pub struct Difference {
    /// The world.
    pub example: Example,
    /// Whose resource it is.
    pub owner: String,
    /// Who asks.
    pub requester: String,
}

/// How a search for a difference ended.
#[derive(Clone, Debug)]
pub enum Comparison {
    /// It found one.
    Differs(Difference),
    /// There is none within its bound.
    Agrees,
    /// The shapes that it draws with show none within its bound, but others might.
    Undrawn,
    /// It found none within this smaller bound, and then its budget ran out.
    Unfinished(Bound),
}

/// Looks for a request that the first policy grants and the second denies, in a world that the
/// declarations of both allow. What the two files declare is matched by name.
pub fn compare(policies: [(&Declarations, &Policy); 2], bound: Bound) -> Comparison {
    let merged = &merge(policies.map(|(declared, _)| declared));
    let [grants, denies] = policies.map(|(own, policy)| rewrite(policy, &ByName { own, merged }));
    if grants.says_the_same_as(&denies) {
        return Comparison::Agrees;
    }
    let policies = [&grants, &denies];
    let unbound_by_shapes = Search::new(merged, policies);
    if !unbound_by_shapes.vocabulary.has_geometry() {
        return search(merged, policies, bound, MapSort::Mixed);
    }
    // A few shapes can show a difference, but only the laws of geometry can rule one out.
    if matches!(unbound_by_shapes.may_differ(bound), Ok(false)) {
        return Comparison::Agrees;
    }
    match search(merged, policies, bound, MapSort::Mixed) {
        Comparison::Agrees => Comparison::Undrawn,
        comparison => comparison,
    }
}

pub fn search(
    declared: &Declarations,
    policies: [&Policy; 2],
    bound: Bound,
    map_sort: MapSort,
) -> Comparison {
    let search = Search::new(declared, policies);
    // An owner who asks about themselves is the less telling case, so it comes last.
    let mut searched = Bound::default();
    let mut own_request = None;
    for stage in bound.stages() {
        match search.within(stage, map_sort) {
            Ok(Some(world)) if world.requester != 0 => return search.show(world),
            Ok(found) => own_request = own_request.or(found),
            Err(Spent) => break,
        }
        searched = stage;
    }
    match own_request {
        Some(world) => search.show(world),
        None if searched == bound => Comparison::Agrees,
        None => Comparison::Unfinished(searched),
    }
}

struct Search<'a> {
    declared: &'a Declarations,
    vocabulary: Vocabulary,
    policies: [&'a Policy; 2],
    budget: Budget,
}

impl<'a> Search<'a> {
    fn new(declared: &'a Declarations, policies: [&'a Policy; 2]) -> Self {
        let mut vocabulary = Vocabulary::of_policies(&policies);
        // Only the first few radii get shapes, and one that has changed is the likeliest to tell.
        let each = policies.map(|policy| Vocabulary::of_policies(&[policy]).radii);
        (vocabulary.radii).sort_by_key(|radius| each.iter().all(|radii| radii.contains(radius)));
        Self {
            declared,
            vocabulary,
            policies,
            budget: Budget::new(4 * SEARCH_STEPS),
        }
    }

    /// Whether the solver finds a world in which only the first policy grants this request.
    fn finds<'p>(&'p self, people: &mut People<'p>, requester: usize) -> Result<bool, Spent> {
        let granted = people.grants(self.policies[0], requester)?;
        let denied = !people.grants(self.policies[1], requester)?;
        let goal = people.circuit.and([granted, denied]);
        people.circuit.can_hold(goal)
    }

    /// `false` holds of all geometries. `true` may rest on one that cannot exist.
    fn may_differ(&self, bound: Bound) -> Result<bool, Spent> {
        let words = (self.declared, &self.vocabulary);
        let mut people = bound.worlds(MapSort::Abstract, words, &self.budget)?;
        for requester in bound.requesters() {
            if self.finds(&mut people, requester)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn within(&self, bound: Bound, map_sort: MapSort) -> Result<Option<World>, Spent> {
        let mut people = bound.worlds(map_sort, (self.declared, &self.vocabulary), &self.budget)?;
        for requester in bound.requesters() {
            if self.finds(&mut people, requester)? {
                let world = people.read(requester);
                // A world that is not borne out must pass neither for a difference nor for none.
                let is_real = world.obeys(self.declared) && self.tells_apart(&world)?;
                return is_real.then_some(Some(world)).ok_or(Spent);
            }
        }
        Ok(None)
    }

    fn tells_apart(&self, world: &World) -> Result<bool, Spent> {
        let budget = &self.budget;
        let evaluator = Evaluator { world, budget };
        Ok(evaluator.grants(self.policies[0])? && !evaluator.grants(self.policies[1])?)
    }

    fn show(&self, world: World) -> Comparison {
        let world = world.shrunk(self.declared, |world| self.tells_apart(world));
        let users = world.user_ids();
        Comparison::Differs(Difference {
            example: world.example(self.declared, &self.vocabulary),
            owner: users[0].clone(),
            requester: users[world.requester].clone(),
        })
    }
}

/// Every name of either file, with the limits of both. A relation is symmetric only if it is so in
/// each file that has it, since the same link events then mean the same to both.
fn merge([first, second]: [&Declarations; 2]) -> Declarations {
    let mut merged = first.clone();
    for (all, more) in [
        (&mut merged.kinds, &second.kinds),
        (&mut merged.tags, &second.tags),
    ] {
        let new = Vec::from_iter(more.iter().filter(|name| !all.contains(name)).cloned());
        all.extend(new);
    }
    for relation in &second.social {
        match merged.social.iter_mut().find(|it| it.name == relation.name) {
            Some(known) => known.symmetric &= relation.symmetric,
            None => merged.social.push(relation.clone()),
        }
    }
    for relation in &second.spatial {
        let kind = |kind: KindId| KindId::at(index(&merged.kinds, &second.kinds[kind.index()]));
        let kinds = relation.kinds.map(|(from, to)| (kind(from), kind(to)));
        let Some(known) = merged
            .spatial
            .iter_mut()
            .find(|it| it.name == relation.name)
        else {
            merged.spatial.push(SpatialDeclaration {
                kinds,
                ..relation.clone()
            });
            continue;
        };
        known.symmetric &= relation.symmetric;
        known.functional |= relation.functional;
        known.injective |= relation.injective;
        known.acyclic |= relation.acyclic;
        if known
            .kinds
            .zip(kinds)
            .is_some_and(|(one, other)| one != other)
        {
            // No link suits both files, and these traits allow none.
            (known.symmetric, known.acyclic) = (true, true);
        }
        known.kinds = known.kinds.or(kinds);
    }
    merged
}

fn index<'a>(names: impl IntoIterator<Item = &'a String>, name: &String) -> usize {
    names.into_iter().take_while(|&other| other != name).count()
}

/// Moves a policy from its own file's declarations to the merged ones.
struct ByName<'a> {
    own: &'a Declarations,
    merged: &'a Declarations,
}

impl Rewrite for ByName<'_> {
    fn primitive(&self, relation: &Relation) -> Relation {
        let Self { own, merged } = self;
        match relation {
            Relation::Kind(kind) => {
                Relation::Kind(KindId::at(index(&merged.kinds, &own.kinds[kind.index()])))
            }
            Relation::Stored(id) => {
                let declared = &own.spatial[id.index()];
                let at = index(merged.spatial.iter().map(|it| &it.name), &declared.name);
                let link = Relation::Stored(SpatialId::at(at));
                if declared.symmetric == merged.spatial[at].symmetric {
                    return link;
                }
                Relation::Union(vec![Relation::Converse(link.clone().into()), link])
            }
            Relation::Coloc
            | Relation::Place(_)
            | Relation::Within(_)
            | Relation::WithinSetting(_)
            | Relation::Topology(_)
            | Relation::Converse(_)
            | Relation::Complement(_)
            | Relation::Union(_)
            | Relation::Intersection(_)
            | Relation::Sequence(_)
            | Relation::Repeat(..) => relation.clone(),
        }
    }

    fn link(&self, id: SocialId) -> SocialPath {
        let declared = &self.own.social[id.index()];
        let at = index(self.merged.social.iter().map(|it| &it.name), &declared.name);
        let link = SocialPath::Link(SocialId::at(at));
        if declared.symmetric == self.merged.social[at].symmetric {
            return link;
        }
        SocialPath::Union(vec![SocialPath::Converse(link.clone().into()), link])
    }

    fn tag(&self, id: TagId) -> Form {
        let name = &self.own.tags[id.index()];
        Form::Tagged(TagId::at(index(&self.merged.tags, name)))
    }
}
