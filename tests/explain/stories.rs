//! The words and the JSON, on one small town.

use geogrant::{Bundle, DEFAULT_PERMISSION, Engine, Event, Geometry, Owners, Position};
use serde_json::json;

use crate::engine;

pub fn snapshot(name: &str, text: &str) {
    insta::with_settings!({ snapshot_path => "../../snapshots/explain", prepend_module_to_snapshot => false, omit_expression => true }, {
        insta::assert_snapshot!(name, text);
    });
}

/// Ann, Bo, Eve and Fay are at the cafe, Cy is at the library, Dee is outside, and Gus is nowhere.
fn town() -> Vec<Event> {
    let point = |lat, lon| Some(Geometry::point(lat, lon).unwrap());
    let ring = [
        [-0.1, 51.0],
        [0.005, 51.0],
        [0.005, 52.0],
        [-0.1, 52.0],
        [-0.1, 51.0],
    ];
    let area =
        serde_json::from_value::<Geometry>(json!({"type": "Polygon", "coordinates": [ring]})).ok();
    let friends = [
        "ann cy", "cy bo", "ann eve", "eve fay", "ann dee", "dee bo", "ann gus",
    ];
    let mut events = vec![
        Event::place("cafe", None, point(51.5, 0.0)),
        Event::place("library", None, point(51.5, 0.003)),
        Event::place("old town", Some("Neighbourhood"), area),
        Event::checkin("cy", "library"),
        Event::checkin("dee", Position::coordinate(51.5, 0.01).unwrap()),
    ];
    events.extend(["ann", "bo", "eve", "fay"].map(|user| Event::checkin(user, "cafe")));
    let pairs = friends.iter().filter_map(|pair| pair.split_once(' '));
    events.extend(pairs.map(|(a, b)| Event::link("friend", a, b)));
    events
}

#[test]
fn a_compiled_bundle_reads_the_same_as_a_loaded_one() {
    let compiled = Bundle::shipped("city").unwrap();
    let loaded = Bundle::load("city", compiled.source()).unwrap();
    let [compiled, loaded] = [compiled, loaded].map(|bundle| {
        let mut engine = Engine::new(bundle.clone());
        engine.load(town()).unwrap();
        let mut text = String::new();
        for policy in bundle.policies() {
            (engine.load([Event::assign(Owners::Everyone, DEFAULT_PERMISSION, policy)])).unwrap();
            for requester in ["bo", "cy", "fay"] {
                let why = engine
                    .explain("ann", requester, DEFAULT_PERMISSION)
                    .unwrap();
                text += &format!("{why}\n\n");
            }
        }
        text
    });
    assert_eq!(compiled, loaded);
    snapshot("city", &compiled);
}

#[test]
fn each_form_has_its_words() {
    let mut text = String::new();
    for (body, requester) in [
        ("coloc : @req true", "gus"),
        ("coloc : @req true", "nobody"),
        ("within(500m) : <friend> req", "dee"),
        ("inside / Neighbourhood / -inside", "cy"),
        ("within(1km) & ~coloc", "bo"),
        (
            "inside / \"old town\" // a comment; with = signs\n / -inside | \"a;b\"",
            "dee",
        ),
        ("coloc : <friend{2,3}> req", "bo"),
        ("atleast 3 <friend> <friend> req", "bo"),
        ("atmost 1 <friend> located & @req true", "bo"),
        ("[friend] !medic & @req at(inside / Neighbourhood)", "cy"),
        ("@req (medic | at(inside / \"old town\"))", "dee"),
        ("!<friend> req", "cy"),
    ] {
        let source =
            format!("kind Neighbourhood; tag medic; social friend symmetric;\npolicy p = {body};");
        let why = engine(&source, town()).explain("ann", requester, DEFAULT_PERMISSION);
        text += &format!("> {body}\n{}\n\n", why.unwrap());
    }
    snapshot("forms", &text);
}

#[test]
fn json() {
    let source =
        "kind Neighbourhood; social friend symmetric;\npolicy p = within(9m) : <friend> req;";
    let why = engine(source, town()).explain("ann", "cy", DEFAULT_PERMISSION);
    snapshot(
        "json",
        &serde_json::to_string_pretty(&why.unwrap()).unwrap(),
    );
}

#[test]
fn ids_cannot_act_on_a_terminal_and_stay_out_of_debug_output() {
    let (user, place) = ("a\u{1b}[2J\n✓ b", "\u{202e}x\"");
    let events = [Event::place(place, None, None), Event::checkin(user, place)];
    let why = engine("policy p = coloc;", events).explain(user, user, DEFAULT_PERMISSION);
    let why = why.unwrap();
    let text = why.to_string();
    assert!(
        text.contains(r#""a\u{1b}[2J\n✓ b" is at "\u{202e}x\"""#),
        "{text}"
    );
    assert!(!text.contains(['\u{1b}', '\u{202e}']));
    assert!(!format!("{why:?}").contains("202e"));
}

#[test]
fn an_observer_hears_of_each_part_that_is_evaluated() {
    let observe = |body: &str, requester| {
        let source = format!("kind Neighbourhood; social friend symmetric; policy p = {body};");
        let mut heard = Vec::new();
        let engine = engine(&source, town());
        let observed =
            engine.observe_parts("eve", requester, DEFAULT_PERMISSION, |policy, at, held| {
                heard.push(format!("{policy}: {} {held}", &source[at.start..at.end]));
            });
        observed.unwrap();
        heard
    };
    assert_eq!(
        observe("<friend> req | own", "ann"),
        [
            "p: req true",
            "p: req false",
            "p: <friend> req true",
            "p: <friend> req | own true"
        ]
    );
    assert_eq!(observe("coloc", "cy"), ["p: p false"]);
    assert_eq!(observe("coloc", "gus"), [""; 0]);
}

#[test]
fn a_count_that_needs_nobody_does_not_say_that_there_is_nobody() {
    let source = "social friend; policy p = atleast 0 <friend> req;";
    let engine = engine(source, [Event::link("friend", "ann", "bo")]);
    let why = engine.explain("ann", "bo", DEFAULT_PERMISSION).unwrap();
    assert!(why.to_string().contains("`req` holds for at least 0 users"));
}
