use geogrant_referee::{Case, Change, Referee, parse};
use serde_json::{Value, json};

fn answer(referee: &mut Referee, line: &Value) -> Vec<Value> {
    let field = |name: &str| line[name].as_str().unwrap();
    let permission = line["permission"].as_str().unwrap_or("default");
    match field("op") {
        "check" => {
            let allowed = referee.check(field("owner"), field("requester"), permission);
            vec![json!({"allowed": allowed})]
        }
        "audience" => vec![json!({"users": referee.audience(field("owner"), permission)})],
        "visible" => vec![json!({"users": referee.visible(field("requester"), permission)})],
        _ => match referee.apply(line) {
            Ok(changes) => changes.iter().map(Change::to_json).collect(),
            Err(_) => vec![json!({"error": true})],
        },
    }
}

#[test]
fn the_referee_gives_the_recorded_answers() {
    let cases = Case::all().unwrap();
    assert!(!cases.is_empty());
    let mismatches = cases.iter().filter_map(|case| {
        let mut referee = Referee::new(parse(&case.policies).unwrap());
        case.first_mismatch(|line| answer(&mut referee, line))
    });
    let mismatches: Vec<_> = mismatches.collect();
    assert!(mismatches.is_empty(), "{}", mismatches.join("\n"));
}
