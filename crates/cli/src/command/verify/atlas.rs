//! What the engine makes of spatial relations on one map.

use geogrant::{Bundle, DEFAULT_PERMISSION, Engine, Event, Owners};
use geogrant_compiler::internal::verify::{Breach, Counterexample, Law, Pairs, steps_of};
use geogrant_model::{Module, Property, Relation};
use indexmap::{IndexMap, IndexSet};

use crate::scene;

/// The places and spatial links of a map. A relation is read off it by standing a user at each
/// place, and asking for their audiences under that relation as a pure policy.
pub struct Atlas<'a> {
    module: &'a Module,
    events: Vec<Event>,
    pub places: Vec<String>,
    budget: u64,
    read: IndexMap<Relation, Pairs>,
}

fn declarations(module: &Module) -> String {
    let statements = module.declarations.statements().into_iter();
    statements.map(|(_, statement)| statement).collect()
}

/// A bundle that takes the same events as the file, and loads even if an assertion is refuted.
pub fn without_assertions(module: &Module) -> Result<Bundle, geogrant::LoadError> {
    let policies = module.policies.iter();
    let policies: String = policies
        .map(|it| format!("policy {} = false;\n", it.name))
        .collect();
    Bundle::load("declarations", &(declarations(module) + &policies))
}

impl<'a> Atlas<'a> {
    pub fn of(engine: &Engine, module: &'a Module) -> Self {
        let is_of_the_map = |event: &Event| {
            let event = serde_json::to_value(event).unwrap_or_default();
            let mut spatial = module.declarations.spatial.iter();
            event["op"] == "place" || spatial.any(|relation| event["relation"] == relation.name)
        };
        let mut places = Vec::from_iter(engine.places().map(str::to_owned));
        places.sort_unstable();
        Self {
            module,
            events: engine.export().filter(is_of_the_map).collect(),
            places,
            budget: engine.budget(),
            read: IndexMap::new(),
        }
    }

    /// Where the property fails on this map, if anywhere.
    pub fn breach(
        &mut self,
        property: Property,
        arguments: &[Relation],
    ) -> Result<Option<Breach>, String> {
        for &law in Law::of(property) {
            let first = self.read(&arguments[0])?;
            let second = match (law, arguments) {
                (Law::PrefixClosed, _) => self.read(&steps_of(&arguments[0]))?,
                (_, [_, second]) => self.read(second)?,
                _ => first,
            };
            if let Some(breach) = law.breach(&self.read[first], &self.read[second]) {
                return Ok(Some(breach));
            }
        }
        Ok(None)
    }

    /// Returns the relation's index in `self.read`.
    fn read(&mut self, relation: &Relation) -> Result<usize, String> {
        if let Some(index) = self.read.get_index_of(relation) {
            return Ok(index);
        }
        let declared = &self.module.declarations;
        let taken = IndexSet::<&str>::from_iter(declared.statements().iter().map(|it| it.0));
        let mut name = "probe".to_owned();
        while taken.contains(name.as_str()) {
            name.push('_');
        }
        let (statements, body) = (declarations(self.module), relation.text(declared));
        let bundle = Bundle::load("probe", &format!("{statements}policy {name} = {body};"))
            .map_err(|_| "the relation is too large to compile as a policy")?;
        let mut engine = scene::replayed(&bundle, &self.events)?;
        engine.set_budget(self.budget);
        let standing = self.places.iter().map(|id| Event::checkin(id, id.as_str()));
        let assign = Event::assign(Owners::Everyone, DEFAULT_PERMISSION, &name);
        (engine.load(standing.chain([assign]))).map_err(|error| error.to_string())?;
        let targets = |place: &String| {
            let audience = engine.audience(place, DEFAULT_PERMISSION);
            let audience = audience.map_err(|error| format!("{error}; raise --budget"))?;
            Ok(Vec::from_iter(
                audience.into_iter().filter_map(|id| self.number(id)),
            ))
        };
        let pairs = self
            .places
            .iter()
            .map(targets)
            .collect::<Result<_, String>>()?;
        Ok(self.read.insert_full(relation.clone(), pairs).0)
    }

    fn number(&self, place: &str) -> Option<usize> {
        (self
            .places
            .binary_search_by(|known| known.as_str().cmp(place)))
        .ok()
    }
}

/// Whether the engine accepts the map and finds on it what the verifier did. It is an error if
/// the engine cannot be asked.
pub fn replays(
    found: &Counterexample,
    arguments: &[Relation],
    module: &Module,
    bundle: &Bundle,
) -> Result<bool, String> {
    let events = scene::events(&found.scene.events);
    let Ok(engine) = events.and_then(|events| scene::replayed(bundle, &events)) else {
        return Ok(false);
    };
    let mut atlas = Atlas::of(&engine, module);
    for seen in &found.observations {
        let relation = atlas.read(&arguments[seen.argument])?;
        let ends = atlas.number(&seen.from).zip(atlas.number(&seen.to));
        if ends.map(|(from, to)| atlas.read[relation].holds(from, to)) != Some(seen.holds) {
            return Ok(false);
        }
    }
    Ok(true)
}
