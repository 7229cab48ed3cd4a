//! What verification does to a load.

use std::path::Path;
use std::process::Command;
use std::{env, fs};

use geogrant::{Bundle, Loader};
use geogrant_compiler::Builder;
use geogrant_compiler::internal::verify::{Verdict, verify_assertions, verify_policy_assertions};

use crate::support::{module, verdict};

fn assert_snapshot(name: &str, text: &str) {
    insta::with_settings!({ snapshot_path => "../../snapshots/verify", prepend_module_to_snapshot => false, omit_expression => true }, {
        insta::assert_snapshot!(name, text);
    });
}

#[test]
fn a_refuted_assertion_fails_the_load() {
    let text = "\
spatial next;
spatial links;
assert reflexive(next?);
assert formal_proximity(coloc | next);
assert material_proximity(coloc | -links / links);
";
    assert_snapshot(
        "refuted",
        &Bundle::load("map.grant", text).unwrap_err().to_string(),
    );
}

#[test]
fn an_unknown_assertion_warns_unless_proofs_are_required() {
    // It is true, since a place id names one place, but the prover does not know that.
    let text = "spatial r;\nassert implies(\"a\" / r / \"a\", coloc);\n";
    let bundle = Bundle::load("map.grant", text).unwrap();
    let error = Loader::new()
        .require_proofs(true)
        .load("map.grant", text)
        .unwrap_err();
    assert_snapshot(
        "unknown",
        &format!("{}\n\n{error}", bundle.warnings().join("\n")),
    );
}

#[test]
fn assertions_on_policies_fail_the_load_or_warn_as_others_do() {
    let declarations =
        "resource Post;\nsocial author: Post -> user;\npolicy mine = <author> req;\n";
    let load = |loader: Loader, claim: &str| {
        loader.load("posts.grant", &format!("{declarations}assert {claim};\n"))
    };
    let (strictly, open) = (
        || Loader::new().require_proofs(true),
        "never(atleast 10 <author> true)",
    );
    assert_eq!(
        load(strictly(), "implies(mine, Post)").unwrap().warnings(),
        [""; 0]
    );
    let reports = [
        load(Loader::new(), "equivalent(mine, Post)")
            .unwrap_err()
            .to_string(),
        load(Loader::new(), open).unwrap().warnings().join("\n"),
        load(strictly(), open).unwrap_err().to_string(),
    ];
    assert_snapshot("policies", &reports.join("\n\n"));
}

#[test]
fn policies_for_resources_pins_and_settings_warn_only_if_they_are_constant() {
    let text = "
        resource A, B, C, D, E; kind K, L, M, N, O; social has; social author: A -> user functional;
        pin k: K; pin l: L; pin m: M; pin n: N; pin o: O; setting radius = 0m max 1km;
        policy typed = A & <author> req;
        policy unplaced = <author> req & !located & @req at(own.k);
        policy chosen = within(own.radius) & ~within(900m);
        policy many_types = <has> req & <has> A & <has> B & <has> C & <has> D & <has> E;
        policy many_pins = <has> req & at(within(1m) / own.k) & at(within(1m) / own.l) & at(within(1m) / own.m)
            & at(within(1m) / own.n) & at(within(1m) / own.o);
        policy wrong_type = B & <author> req;
        policy wrong_kind = <has> req & at(own.k) & at(L);
        policy over_the_maximum = within(own.radius) & ~within(1km);
        policy any_user = @req !A;";
    let bundle = Bundle::load("p.grant", text).unwrap();
    let headlines = bundle.warnings().iter().filter_map(|it| it.lines().next());
    let constant = Vec::from_iter(
        headlines
            .filter(|it| it.ends_with(" grants"))
            .map(|it| it.trim_start_matches([' ', '⚠'])),
    );
    let expected = [
        "`wrong_type` never grants",
        "`wrong_kind` never grants",
        "`over_the_maximum` never grants",
        "`any_user` always grants",
    ];
    assert_eq!(constant, expected);
}

#[test]
fn every_shipped_bundle_has_assertions_and_all_are_proved() {
    for name in Bundle::shipped_names() {
        let bundle = Bundle::shipped(name).unwrap();
        let module = module(bundle.source());
        assert!(!module.assertions.is_empty(), "{name} asserts nothing");
        for (assertion, verdict) in verify_assertions(&module) {
            let claim = &bundle.source()[assertion.span.start..assertion.span.end];
            assert!(
                matches!(verdict, Verdict::Proved),
                "{name}: {claim}: {verdict:?}"
            );
        }
        for (assertion, verdict) in verify_policy_assertions(&module) {
            let claim = assertion.span.of(bundle.source());
            assert!(
                matches!(verdict, Verdict::Proved),
                "{name}: {claim}: {verdict:?}"
            );
        }
    }
}

#[test]
fn an_explosion_of_the_automata_ends_in_unknown() {
    // Both are true. The first must remember 25 letters, and the second has 2^24 cases.
    let cases = vec!["(a / b | b / a)"; 24].join(" & ");
    for claim in [
        "implies((a | b){25,}, (a | b)* / a / (a | b){24} | (a | b)* / b / (a | b){24})".to_owned(),
        format!("implies({cases}, (a | b){{2}})"),
    ] {
        match verdict("spatial a; spatial b;", &claim) {
            Verdict::Unknown(effort) => assert!(effort.proof_ran_out && effort.places > 0),
            other => unreachable!("{claim}: {other:?}"),
        }
    }
}

#[test]
fn policies_that_never_or_always_grant_draw_a_warning() {
    let text = "\
social friend symmetric;
policy never = <friend> req & @req [friend] !own;
policy too_near = within(10m) & ~within(20m);
policy miscounted = <friend> req & atleast 2 <friend> true & atmost 1 <friend> true;
policy always = <friend> req | [friend] !req;
policy whenever_located = (coloc : @req true) | !(coloc : <anyone> req);
";
    assert_snapshot(
        "constant",
        &Bundle::load("p.grant", text)
            .unwrap()
            .warnings()
            .join("\n\n"),
    );
}

#[test]
fn policies_that_are_meant_or_need_a_larger_world_draw_none() {
    let text = "
        tag medic; social friend symmetric; spatial up acyclic;
        policy public = true;
        policy private = false;
        policy popular = @req atleast 10 <friend> medic;
        policy well_known = atleast 3 <friend>(!own & !req & <friend> req) & !req;
        policy far_off = <friend{0,7}> req & !<friend{0,6}> req;
        policy high_up = up{5};
        policy on_the_street = <friend> req & @req (located & !at(coloc));
        policy on_the_edge = crosses & within(0.001m);";
    assert_eq!(Bundle::load("p.grant", text).unwrap().warnings(), [""; 0]);
}

/// A build reads `OUT_DIR`, so this runs itself again with a folder of its own there.
#[test]
fn a_build_fails_as_a_load_does() {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("verified_build");
    if env::var_os("OUT_DIR").is_none_or(|out| out != folder) {
        let mut child = Command::new(env::current_exe().unwrap());
        let child = child
            .arg("a_build_fails_as_a_load_does")
            .env("OUT_DIR", &folder);
        let report = String::from_utf8(child.output().unwrap().stdout).unwrap();
        return assert!(report.contains("ok. 1 passed"), "{report}");
    }
    fs::create_dir_all(&folder).unwrap();
    let build = |claim: &str, require_proofs| {
        fs::write(
            folder.join("map.grant"),
            format!("spatial r;\nassert {claim};"),
        )
        .unwrap();
        let built = Builder::new(&folder).require_proofs(require_proofs).build();
        built.map_err(|error| error.to_string())
    };
    let unknown = r#"implies("a" / r / "a", coloc)"#;
    assert_eq!(build("transitive(r*)", true), Ok(()));
    assert_eq!(build(unknown, false), Ok(()));
    for error in [build(unknown, true), build("transitive(r)", false)] {
        assert!(error.unwrap_err().contains("map.grant:2:8"));
    }
}
