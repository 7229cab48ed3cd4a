//! Claims whose truth is known.

use geogrant_compiler::internal::verify::Verdict;

use crate::support::Outcome::{self, Proved, Refuted};
use crate::support::{outcome, verdict};

#[track_caller]
fn expect(declarations: &str, claims: &[(&str, Outcome)]) {
    for &(claim, expected) in claims {
        let (property, arguments) = claim.strip_suffix(')').unwrap().split_once('(').unwrap();
        let found = outcome(declarations, property, arguments);
        assert_eq!(found, expected, "{declarations} {claim}");
    }
}

const FLOOR_PLANS: [&str; 2] = [
    "spatial links; spatial encloses;",
    "kind Door, Area; spatial links: Door -> Area; spatial encloses: Area -> Area injective acyclic;",
];

#[test]
fn example_11() {
    expect(
        "spatial next symmetric;",
        &[("formal_proximity(coloc | next)", Proved)],
    );
    expect(
        "spatial next;",
        &[("formal_proximity(coloc | next)", Refuted)],
    );
    expect("", &[("formal_proximity(within(10km))", Proved)]);
    for declarations in FLOOR_PLANS {
        expect(
            declarations,
            &[
                ("symmetric(-links / links)", Proved),
                ("formal_proximity(-links / links)", Refuted),
                ("formal_proximity(coloc | -links / links)", Proved),
            ],
        );
    }
}

#[test]
fn example_12() {
    expect(
        "spatial next symmetric;",
        &[("material_proximity(coloc | next)", Proved)],
    );
    expect(
        "spatial next;",
        &[("material_proximity(coloc | next)", Refuted)],
    );
    expect("", &[("material_proximity(within(10km))", Proved)]);
    for declarations in FLOOR_PLANS {
        expect(
            declarations,
            &[
                ("material_proximity(-links / links)", Refuted),
                ("material_proximity(coloc | -links / links)", Refuted),
                (
                    "material_proximity(coloc | links | -links | links / -links)",
                    Proved,
                ),
                (
                    "material_proximity(coloc | links | -links | -links / links)",
                    Proved,
                ),
            ],
        );
        let claim = "material_proximity(coloc | -links / links)";
        let Verdict::Refuted(found) = verdict(declarations, claim) else {
            unreachable!()
        };
        let missing = found.missing.unwrap();
        assert_eq!(
            (&*missing.pattern, &*missing.prefix),
            ("-links / links", "-links")
        );
    }
}

#[test]
fn examples_14_and_15() {
    for (declaration, expected) in [
        ("in: Area -> City functional", Proved),
        ("in: Area -> City", Refuted),
        ("in: Area -> Area functional", Refuted),
        ("in functional", Refuted),
        ("in functional acyclic", Refuted),
        ("in", Refuted),
    ] {
        expect(
            &format!("kind Area, City; spatial {declaration};"),
            &[
                ("formal_colocation(coloc | in | -in | in / -in)", expected),
                ("material_colocation(coloc | in | -in | in / -in)", expected),
                ("material_proximity(coloc | in | -in | in / -in)", Proved),
            ],
        );
    }
}

#[test]
fn example_18() {
    for declarations in FLOOR_PLANS {
        expect(
            declarations,
            &[
                ("consistent(-links / links / encloses*, encloses*)", Proved),
                ("consistent(-links / links, encloses*)", Refuted),
            ],
        );
    }
    for (traits, expected) in [
        ("injective acyclic", Proved),
        ("functional acyclic", Refuted),
        ("injective", Refuted),
        ("acyclic", Refuted),
        ("", Refuted),
    ] {
        expect(
            &format!("spatial encloses {traits};"),
            &[("containment(encloses*)", expected)],
        );
    }
}

#[test]
fn paths_fold_back_on_themselves() {
    expect(
        "spatial r; spatial s;",
        &[
            ("implies(r, r / -r / r)", Proved),
            ("implies(r / -r / r, r)", Refuted),
            ("implies(r / s, r / s / -s / -r / r / s)", Proved),
            ("equivalent((r | s)*, (r* / s*)*)", Proved),
            ("material_colocation((r | -r)*)", Proved),
            ("material_colocation((r / -r)*)", Refuted),
        ],
    );
}

#[test]
fn traits_fold_paths_to_any_depth() {
    expect(
        "spatial up functional; spatial twin symmetric injective; spatial r;",
        &[
            ("implies((-up)* / up*, up* | (-up)*)", Proved),
            ("implies(up* / (-up)*, up* | (-up)*)", Refuted),
            ("implies((-up){9} / up{9}, coloc)", Proved),
            ("implies(-up / up / r, r / -r / -up / up / r)", Proved),
            ("material_proximity(coloc | -up / up)", Proved),
            ("material_colocation(twin?)", Proved),
        ],
    );
}

#[test]
fn kinds_rule_out_paths_and_a_place_may_have_none() {
    let levels = "kind Room, Floor, Site;
        spatial on: Room -> Floor functional; spatial in: Floor -> Site functional;
        spatial loose: Room -> Site functional; spatial owns: Site -> Room injective;";
    expect(
        levels,
        &[
            ("reflexive(Room | Floor | Site)", Refuted),
            ("equivalent(on, Room / on / Floor)", Proved),
            ("material_proximity(coloc | on / on)", Proved),
            ("containment((-on | -in)*)", Proved),
            ("containment(coloc | -on | -in | -in / -on)", Proved),
            ("containment((-on | -in | -loose)*)", Refuted),
            ("containment((on | in | owns)*)", Refuted),
            ("implies(on & in, Room & Site)", Proved),
            ("implies(\"a\" / \"b\", on)", Proved),
            ("reflexive(~\"p1\")", Refuted),
            ("implies(coloc, \"p1\")", Refuted),
            (
                "material_proximity(coloc | \"a\" / on | -on / \"a\")",
                Refuted,
            ),
        ],
    );
}

#[test]
fn counterexamples_may_be_larger_than_the_solver_searches() {
    expect(
        "spatial next symmetric;",
        &[
            ("transitive(next{0,12})", Refuted),
            ("implies(next*, next{0,30})", Refuted),
            ("material_proximity(next{0,12})", Proved),
            ("material_proximity(next{0,8} | next{12})", Refuted),
        ],
    );
}

#[test]
fn intersections_and_complements() {
    expect(
        "spatial r acyclic; spatial s symmetric; spatial t symmetric;",
        &[
            ("implies(r & s, r)", Proved),
            ("implies(~(r*), ~r)", Proved),
            ("implies(~r, ~(r*))", Refuted),
            ("equivalent(~(r | s), ~r & ~s)", Proved),
            ("implies(r+, ~(-(r*)))", Proved),
            ("formal_colocation(s* & t*)", Proved),
            ("formal_proximity(within(1km) & ~(s & ~coloc))", Proved),
            ("symmetric(s / (t & ~s) / s)", Proved),
            ("material_proximity(coloc | s & t)", Refuted),
            ("material_proximity(coloc | ~s)", Refuted),
            ("transitive(~s)", Refuted),
        ],
    );
}

#[test]
fn geometry() {
    expect(
        "kind Park;",
        &[
            ("implies(within(100m), within(0.2km))", Proved),
            ("implies(within(101m), within(100m))", Refuted),
            (
                "implies(within(100m) / within(100m), within(200m))",
                Refuted,
            ),
            ("transitive(within(100m))", Refuted),
            ("transitive(within(0m))", Refuted),
            ("transitive(within(0m){2})", Refuted),
            ("implies(touches | inside, within(0m))", Proved),
            ("implies(~disjoint, within(5m))", Refuted),
            ("implies(inside, ~touches)", Proved),
            ("reflexive(inside)", Refuted),
            ("symmetric(inside)", Refuted),
            ("transitive(inside)", Refuted),
            ("symmetric(touches | crosses | overlaps | disjoint)", Proved),
            ("transitive(overlaps)", Refuted),
            ("implies(crosses, overlaps)", Refuted),
            ("symmetric(inside / Park / -inside)", Proved),
            (
                "material_proximity(coloc | inside / Park / -inside)",
                Refuted,
            ),
        ],
    );
}
