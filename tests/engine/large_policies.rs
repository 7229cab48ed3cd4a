//! Policies past the sizes at which the planner changes its method still give the right answers.

use geogrant::{Bundle, DEFAULT_PERMISSION, Event};

use crate::{engine_for, lines, named};

#[test]
fn disjunctions_too_many_to_multiply_out_still_use_their_indexes() {
    let relations: Vec<String> = named("r", 12).collect();
    let declared: String = relations
        .iter()
        .map(|relation| format!("social {relation};"))
        .collect();
    let any = relations
        .iter()
        .map(|relation| format!("<{relation}><{relation}> req"))
        .collect::<Vec<_>>()
        .join(" | ");
    let mut engine = engine_for(&format!("{declared} tag open; policy p = open & ({any});"));
    engine
        .load(named("stranger", 3_000).map(|user| Event::user(&user)))
        .unwrap();
    engine
        .load([
            Event::link("r11", "ann", "bo"),
            Event::link("r11", "bo", "cy"),
            Event::link("r3", "bo", "di"),
        ])
        .unwrap();
    engine.set_budget(1_000);
    assert_eq!(
        lines(&engine.apply(Event::tag("ann", "open")).unwrap()),
        ["grant ann cy"]
    );
    assert_eq!(
        lines(&engine.apply(Event::link("r3", "ann", "bo")).unwrap()),
        ["grant ann di"]
    );
    assert_eq!(engine.visible("di", DEFAULT_PERMISSION), Ok(vec!["ann"]));
}

#[test]
fn a_wide_conjunction_becomes_several_programs() {
    let tags: Vec<String> = named("t", 40).collect();
    let each = tags
        .iter()
        .map(|tag| format!("<friend> {tag}"))
        .collect::<Vec<_>>()
        .join(" & ");
    let mut engine = engine_for(&format!(
        "social friend; tag {}; policy p = <friend>(req & {each});",
        tags.join(", ")
    ));
    engine
        .load([
            Event::link("friend", "ann", "bo"),
            Event::link("friend", "bo", "cy"),
        ])
        .unwrap();
    engine
        .load(tags.iter().skip(1).map(|tag| Event::tag("cy", tag)))
        .unwrap();
    assert_eq!(engine.audience("ann", DEFAULT_PERMISSION), Ok(vec![]));
    assert_eq!(
        lines(&engine.apply(Event::tag("cy", "t0")).unwrap()),
        ["grant ann bo"]
    );
    assert_eq!(
        lines(&engine.apply(Event::untag("cy", "t39")).unwrap()),
        ["revoke ann bo"]
    );
}

#[test]
fn a_long_repetition_is_one_rule() {
    let mut engine = engine_for("social follows; policy p = <follows{999}> req;");
    engine
        .load((0..7).map(|index| {
            Event::link(
                "follows",
                &format!("u{index}"),
                &format!("u{}", (index + 1) % 7),
            )
        }))
        .unwrap();
    assert_eq!(engine.audience("u0", DEFAULT_PERMISSION), Ok(vec!["u5"]));
}

#[test]
fn a_policy_that_would_swamp_rustc_is_a_located_error() {
    let tangle = named("t", 200)
        .map(|tag| format!("<friend>({tag} & <friend> req)"))
        .collect::<Vec<_>>()
        .join(" & ");
    let tags = named("t", 200).collect::<Vec<_>>().join(", ");
    for text in [
        format!("social friend; tag {tags};\npolicy p = coloc : ({tangle});"),
        "spatial next;\npolicy p = (next?){1000};".to_owned(),
    ] {
        let error = Bundle::load("big.grant", &text).unwrap_err().to_string();
        assert!(
            error.contains("`p` is too large to compile") && error.contains("big.grant:2:8"),
            "{error}"
        );
    }
}

#[test]
fn many_policies_that_each_fit_can_be_too_much_for_a_file() {
    let policies: String = (0..40)
        .map(|index| format!("policy p{index} = (r?){{150}} / \"x{index}\";"))
        .collect();
    let error = Bundle::load("big.grant", &format!("spatial r; {policies}"))
        .unwrap_err()
        .to_string();
    assert!(
        error.contains("more than 200000 clauses, tests and moves in one file"),
        "{error}"
    );
}

/// Deriving each level's paths afresh would take 2.7^14 times the work of one, and no steps.
#[test]
fn paths_nested_in_steps_are_derived_once() {
    let levels: String = (1..=14)
        .map(|level| format!("relation n{level} = r / (n{} & r) / r;", level - 1))
        .collect();
    let mut engine = engine_for(&format!(
        "spatial r; relation n0 = r / r; {levels} policy p = n14;"
    ));
    engine
        .load(named("room", 3).map(|room| Event::place(&room, None, None)))
        .unwrap();
    engine.load([Event::checkin("ann", "room0")]).unwrap();
    let links = named("room", 3)
        .flat_map(|from| named("room", 3).map(move |to| Event::link("r", &from, &to)));
    assert_eq!(
        lines(&engine.apply(Event::batch(links)).unwrap()),
        ["grant ann ann"]
    );
}

#[test]
fn each_stage_of_a_long_chain_remembers_its_own_bindings() {
    let mut engine =
        engine_for("social friend; policy p = <friend><friend><friend><friend><friend> req;");
    engine.load([Event::link("friend", "ann", "ann")]).unwrap();
    assert_eq!(engine.audience("ann", DEFAULT_PERMISSION), Ok(vec!["ann"]));
}
