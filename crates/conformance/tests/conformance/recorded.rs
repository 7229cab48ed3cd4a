//! The recorded cases, loaded and compiled.

use geogrant::{ApplyError, Bundle, Engine, Event};
use geogrant_referee::Case;
use serde_json::{Value, json};

use crate::scenario::Scenario;
use crate::shrink::report;

fn answer(engine: &mut Engine, line: &Value) -> Vec<Value> {
    let field = |name: &str| line[name].as_str().unwrap();
    let permission = line["permission"].as_str().unwrap_or("default");
    let answer = match field("op") {
        "check" => {
            let allowed = engine.check(field("owner"), field("requester"), permission);
            json!({"allowed": allowed.unwrap()})
        }
        "audience" => json!({"users": engine.audience(field("owner"), permission).unwrap()}),
        "visible" => json!({"users": engine.visible(field("requester"), permission).unwrap()}),
        _ => match serde_json::from_value::<Event>(line.clone()).map(|it| engine.apply(it)) {
            Ok(Ok(changes)) => return changes.iter().map(|change| json!(change)).collect(),
            Err(_) | Ok(Err(ApplyError::Rejected(_))) => json!({"error": true}),
            Ok(Err(other)) => panic!("{line}: {other}"),
        },
    };
    vec![answer]
}

fn assert_cases_match(bundle: impl Fn(&Case) -> Bundle) {
    let cases = Case::all().unwrap();
    assert!(!cases.is_empty());
    let mismatches = cases.iter().filter_map(|case| {
        let mut engine = Engine::new(bundle(case));
        let mismatch = case.first_mismatch(|line| answer(&mut engine, line))?;
        // The referee rejects the questions among the lines, as any engine does.
        let scenario = Scenario {
            policies: case.policies.clone(),
            events: case.lines.clone(),
        };
        let shrunk = report(&scenario, None).unwrap_or_default();
        Some(format!("{mismatch}\n\n{shrunk}"))
    });
    let mismatches: Vec<_> = mismatches.collect();
    assert!(mismatches.is_empty(), "{}", mismatches.join("\n"));
}

#[test]
fn cases_match_when_loaded() {
    assert_cases_match(|case| Bundle::load("case", &case.policies).unwrap());
}

#[test]
fn cases_match_when_compiled() {
    assert_cases_match(|case| geogrant_conformance::compiled(&case.policies).unwrap());
}
