//! What the engine makes of spatial relations on one map.

use geogrant::{Bundle, DEFAULT_PERMISSION, Engine, Event, Owners};
use geogrant_compiler::internal::verify::RealMap;
use geogrant_model::{Declarations, Form, Module, Policy, PolicyBody, Relation, Span};

use crate::example;

/// A bundle that takes the same events as the file, and loads even if an assertion is refuted.
pub fn without_assertions(module: &Module) -> Result<Bundle, geogrant::LoadError> {
    let mut module = module.clone();
    module.prohibitions.clear();
    for policy in &mut module.policies {
        policy.body = PolicyBody::Formula(Form::Constant(false).into());
    }
    Bundle::from_module(&module)
}

/// The map of an engine. A relation is read off it by standing a user at each place, and asking
/// for their audiences under that relation as a pure policy.
pub fn of<'a>(engine: &Engine, module: &'a Module) -> RealMap<'a> {
    let is_of_the_map = |event: &Event| {
        let event = serde_json::to_value(event).unwrap_or_default();
        let mut spatial = module.declarations.spatial.iter();
        event["op"] == "place" || spatial.any(|relation| event["relation"] == relation.name)
    };
    let events = Vec::from_iter(engine.export().filter(is_of_the_map));
    let budget = engine.budget();
    let places = engine.places().map(str::to_owned).collect();
    RealMap::new(places, move |relation, places| {
        let mut engine = example::replayed(&as_policy(module, relation)?, &events)?;
        engine.set_budget(budget);
        let standing = places.iter().map(|id| Event::checkin(id, id.as_str()));
        let assign = Event::assign(Owners::Everyone, DEFAULT_PERMISSION, POLICY);
        (engine.load(standing.chain([assign]))).map_err(|error| error.to_string())?;
        let targets = |place: &String| {
            let audience = engine.audience(place, DEFAULT_PERMISSION);
            let audience = audience.map_err(|error| format!("{error}; raise --budget"))?;
            Ok(audience.into_iter().map(str::to_owned).collect())
        };
        places.iter().map(targets).collect()
    })
}

/// No file can declare this name.
const POLICY: &str = "the relation";

fn as_policy(module: &Module, relation: &Relation) -> Result<Bundle, &'static str> {
    let policy = Policy {
        name: POLICY.to_owned(),
        span: Span::default(),
        body: PolicyBody::Pure(relation.clone()),
        body_span: Span::default(),
        needs_locations: true,
    };
    // Nothing else that the file declares may turn away a user who is named after a place.
    let declarations = Declarations {
        kinds: module.declarations.kinds.clone(),
        spatial: module.declarations.spatial.clone(),
        ..Declarations::default()
    };
    example::bundle(declarations, vec![policy])
        .map_err(|_| "the relation is too large to compile as a policy")
}
