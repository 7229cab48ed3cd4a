//! Swapping policies yields changes like any event, and never loses a fact.

use geogrant::{ApplyError, Bundle, DEFAULT_PERMISSION, Engine, Event};

use crate::{engine_for, lines, state};

fn friends() -> Engine {
    let mut engine = engine_for("social friend symmetric; tag medic; policy p = <friend> req;");
    engine
        .load([
            Event::link("friend", "ann", "bo"),
            Event::tag("bo", "medic"),
        ])
        .unwrap();
    engine
}

fn bundle(text: &str) -> Bundle {
    Bundle::load("next", text).unwrap()
}

#[test]
fn the_changes_are_the_difference() {
    let mut engine = friends();
    let changes = engine.swap_policies(bundle(
        "tag new, medic; social friend; policy p = medic & (req | <friend> req);",
    ));
    assert_eq!(lines(&changes.unwrap()), ["revoke ann bo", "grant bo bo"]);
    // Both directions of what was a symmetric link are kept.
    assert_eq!(
        engine.audience("bo", DEFAULT_PERMISSION),
        Ok(vec!["ann", "bo"])
    );
}

#[test]
fn policies_that_would_lose_a_fact_are_refused() {
    for (text, cause) in [
        ("tag medic; policy p = req;", r#"unknown relation "friend""#),
        ("social friend; policy p = req;", r#"unknown tag "medic""#),
        (
            "social friend; tag medic; policy q = req;",
            r#"unknown policy "p""#,
        ),
        (
            "spatial friend; tag medic; policy p = req;",
            "cannot change between social and spatial",
        ),
    ] {
        let mut engine = friends();
        let before = state(&engine);
        let error = engine.swap_policies(bundle(text)).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
        assert_eq!((state(&engine), engine.bundle().name()), (before, "test"));
    }
}

#[test]
fn a_swap_that_is_over_budget_takes_effect() {
    let mut engine = friends();
    engine.set_budget(60);
    let outcome = engine.swap_policies(bundle(
        "social friend symmetric; tag medic; policy p = req;",
    ));
    assert_eq!(outcome, Err(ApplyError::Resynchronise));
    assert_eq!(engine.check("ann", "bo", DEFAULT_PERMISSION), Ok(false));
}
