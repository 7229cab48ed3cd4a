//! Cedar, with the facts as attributes of entities that are built once.
//!
//! It has no quantifier and cannot intersect or count sets, so it states three of the policies.

use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::sync::Arc;

use anyhow::{Result, bail};
use cedar_policy::{
    Authorizer, Context, Decision, Entities, Entity, EntityId, EntityTypeName, EntityUid,
    PolicySet, Request, RestrictedExpression as Value,
};

use super::{Contender, Output, Verdicts};
use crate::workload::map::{EARTH_RADIUS_METRES, Reach};
use crate::workload::{Pair, Policy, SiteId, User, Workload};

/// Cedar has only integers, so positions are in micrometres from the centre of the Earth.
const RADIUS: f64 = EARTH_RADIUS_METRES * 1e6;

/// The requester is the principal, and the owner the resource.
fn condition(policy: Policy) -> Result<String> {
    Ok(match policy {
        Policy::HereAndFof => {
            "resource has place && principal has place && resource.place == principal.place
            && resource.friends.containsAny(principal.friends)"
                .to_owned()
        }
        Policy::AloneTogether => {
            "resource has place && resource.place.occupants == [principal, resource]".to_owned()
        }
        Policy::FriendNearby => {
            let squared = (Reach::metres(Policy::NEARBY_METRES).0 * RADIUS * RADIUS) as i64;
            let limit = squared.isqrt();
            let gaps = ["x", "y", "z"].map(|axis| format!("(resource.{axis} - principal.{axis})"));
            // An overflow is an error, so each gap is bounded before it is squared.
            let bounded = gaps
                .clone()
                .map(|gap| format!("{gap} <= {limit} && {gap} >= -{limit}"));
            format!(
                "resource.friends.contains(principal) && resource has x && principal has x && {} && {} <= {squared}",
                bounded.join(" && "),
                gaps.map(|gap| format!("{gap} * {gap}")).join(" + "),
            )
        }
        _ => bail!("Cedar cannot state {}", policy.name()),
    })
}

struct Cedar {
    authorizer: Authorizer,
    policies: PolicySet,
    entities: Entities,
    users: Vec<EntityUid>,
    action: EntityUid,
    requests: Vec<Request>,
    verdicts: Verdicts,
}

pub fn enter(workload: &Workload, pairs: &Arc<[Pair]>) -> Result<Box<dyn Contender>> {
    let user_type: EntityTypeName = "User".parse()?;
    let uid = |name| EntityUid::from_type_name_and_id(user_type.clone(), EntityId::new(name));
    let users: Vec<EntityUid> = workload.world.names.iter().map(uid).collect();
    let text = format!(
        "permit (principal, action, resource) when {{ {} }};",
        condition(workload.policy)?
    );
    Ok(Box::new(Cedar {
        authorizer: Authorizer::new(),
        policies: text.parse()?,
        entities: entities(workload, &users)?,
        action: r#"Action::"see""#.parse()?,
        requests: Vec::new(),
        verdicts: Verdicts::new(pairs),
        users,
    }))
}

/// With only the attributes that the policy reads.
fn entities(workload: &Workload, users: &[EntityUid]) -> Result<Entities> {
    let (policy, world) = (workload.policy, &workload.world);
    let place_type: EntityTypeName = "Place".parse()?;
    let place = |site: SiteId| {
        EntityUid::from_type_name_and_id(place_type.clone(), EntityId::new(site.to_string()))
    };
    let set = |members: &[User]| {
        Value::new_set(
            members
                .iter()
                .map(|&user| Value::new_entity_uid(users[user as usize].clone())),
        )
    };

    let mut attributes: Vec<HashMap<String, Value>> = vec![HashMap::new(); users.len()];
    let mut occupants: HashMap<SiteId, Vec<User>> = HashMap::new();
    if policy != Policy::AloneTogether {
        for (attributes, friends) in attributes.iter_mut().zip(world.friends()) {
            attributes.insert("friends".to_owned(), set(&friends));
        }
    }
    for checkin in workload.start.iter() {
        let attributes = &mut attributes[checkin.user as usize];
        if policy == Policy::FriendNearby {
            let position = world
                .site(checkin.site)
                .vector()
                .map(|part| Value::new_long((part * RADIUS).round() as i64));
            attributes.extend(["x", "y", "z"].map(str::to_owned).into_iter().zip(position));
        } else {
            attributes.insert(
                "place".to_owned(),
                Value::new_entity_uid(place(checkin.site)),
            );
        }
        if policy == Policy::AloneTogether {
            occupants
                .entry(checkin.site)
                .or_default()
                .push(checkin.user);
        }
    }

    let places = occupants.iter().map(|(&site, occupants)| {
        (
            place(site),
            HashMap::from([("occupants".to_owned(), set(occupants))]),
        )
    });
    let mut entities = Vec::new();
    for (uid, attributes) in users.iter().cloned().zip(attributes).chain(places) {
        entities.push(Entity::new(uid, attributes, HashSet::new())?);
    }
    Ok(Entities::from_entities(entities, None)?)
}

impl Contender for Cedar {
    fn prepare(&mut self, tasks: Range<usize>) -> Result<()> {
        self.requests.clear();
        for pair in &self.verdicts.pairs[tasks] {
            let [principal, resource] =
                [pair.requester, pair.owner].map(|user| self.users[user as usize].clone());
            self.requests.push(Request::new(
                principal,
                self.action.clone(),
                resource,
                Context::empty(),
                None,
            )?);
        }
        Ok(())
    }

    fn perform(&mut self, _: Range<usize>) -> Result<()> {
        for request in &self.requests {
            let response = self
                .authorizer
                .is_authorized(request, &self.policies, &self.entities);
            if let Some(error) = response.diagnostics().errors().next() {
                bail!("Cedar could not decide: {error}");
            }
            self.verdicts
                .answers
                .push(response.decision() == Decision::Allow);
        }
        Ok(())
    }

    fn drain(&mut self, visit: &mut dyn FnMut(Output)) {
        self.verdicts.drain(visit);
    }
}
