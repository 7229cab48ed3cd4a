//! Wrong decisions that other authorization and geofencing systems have shipped. The expected
//! answers are written out, so these tests do not rest on the referee.

use std::time::Duration;

use geogrant::{
    ApplyError, Bundle, Change, ChangeKind, DEFAULT_PERMISSION, Engine, Event, Owners, Position,
    Time,
};

const POLICIES: &str = include_str!("../../policies/pitfalls.grant");
const NOBODY: [&str; 0] = [];

/// Runs a test loaded and compiled, with `policy` as everyone's.
fn both_ways(policy: &str, test: impl Fn(World)) {
    let loaded = Bundle::load("pitfalls", POLICIES).unwrap();
    for bundle in [loaded, geogrant_conformance::compiled(POLICIES).unwrap()] {
        println!("compiled: {}", bundle.is_compiled());
        let mut world = World(Engine::new(bundle));
        world.apply(Event::assign(Owners::Everyone, DEFAULT_PERMISSION, policy));
        test(world);
    }
}

struct World(Engine);

impl World {
    /// The changes between different users, as `+owner>requester` or `-owner>requester`.
    fn apply(&mut self, event: Event) -> Vec<String> {
        let text = |it: &Change| {
            let sign = if it.kind() == ChangeKind::Grant {
                '+'
            } else {
                '-'
            };
            format!("{sign}{}>{}", it.owner(), it.requester())
        };
        let changes = self.0.apply(event).unwrap();
        let others = changes.iter().filter(|it| it.owner() != it.requester());
        others.map(text).collect()
    }

    fn link(&mut self, relation: &str, pairs: &[(&str, &str)]) {
        for (from, to) in pairs {
            self.apply(Event::link(relation, from, to));
        }
    }

    fn gather(&mut self, place: &str, users: &[&str]) {
        self.apply(Event::place(place, None, None));
        for user in users {
            self.apply(Event::checkin(user, Position::place(place)));
        }
    }

    fn check(&self, owner: &str, requester: &str) -> bool {
        self.0.check(owner, requester, DEFAULT_PERMISSION).unwrap()
    }

    /// The owner's audience, once `check` and `visible` have been seen to say the same.
    #[track_caller]
    fn audience(&self, owner: &str) -> Vec<&str> {
        let audience = self.0.audience(owner, DEFAULT_PERMISSION).unwrap();
        for user in self.0.users() {
            let visible = self.0.visible(user, DEFAULT_PERMISSION).unwrap();
            assert_eq!(self.check(owner, user), audience.contains(&user), "{user}");
            assert_eq!(visible.contains(&owner), audience.contains(&user), "{user}");
        }
        audience
    }
}

fn time(seconds: i64) -> Time {
    Time::from_unix_seconds(seconds).unwrap()
}

#[test]
fn negation_over_a_cycle_of_users() {
    both_ways("not_followed", |mut world| {
        world.link("follows", &[("a", "b"), ("b", "c"), ("c", "b"), ("d", "a")]);
        assert_eq!(world.audience("a"), ["a", "d"]);
        // b and c still follow each other, which must not keep either reachable from outside.
        let changes = world.apply(Event::unlink("follows", "a", "b"));
        assert_eq!(changes, ["+a>b", "+a>c", "+d>b", "+d>c"]);
    });
}

#[test]
fn negation_over_a_cycle_of_places() {
    both_ways("no_road", |mut world| {
        for (place, user) in [("A", "a"), ("B", "b"), ("C", "c")] {
            world.gather(place, &[user]);
        }
        world.link("road", &[("A", "B"), ("B", "C"), ("C", "B")]);
        assert_eq!(world.audience("a"), ["a"]);
        assert_eq!(world.audience("b"), ["a"]);
        assert_eq!(
            world.apply(Event::unlink("road", "A", "B")),
            ["+a>b", "+a>c"]
        );
    });
}

#[test]
fn lists_agree_with_check_on_users_who_have_no_facts() {
    both_ways("not_followed", |mut world| {
        world.link("follows", &[("a", "b")]);
        world.apply(Event::user("loner"));
        assert_eq!(world.audience("a"), ["a", "loner"]);
        assert_eq!(world.audience("loner"), ["a", "b", "loner"]);
        assert_eq!(world.audience("unknown"), NOBODY);
        assert!(!world.check("a", "unknown"));
    });
}

#[test]
fn one_subformula_in_two_scopes_has_two_answers() {
    both_ways("only_through_absent_friend", |mut world| {
        world.link(
            "friend",
            &[("a", "in"), ("in", "b"), ("a", "out"), ("out", "c")],
        );
        world.gather("cafe", &["a", "b", "c", "in"]);
        world.gather("park", &["out"]);
        assert_eq!(world.audience("a"), ["c"]);
    });
}

#[test]
fn one_subformula_under_two_bindings_has_two_answers() {
    // The body is tried at `r` with x naming each friend of `a`, and holds for just one.
    for (witness, other) in [("f", "g"), ("g", "f")] {
        both_ways("followed_back", |mut world| {
            world.link(
                "friend",
                &[("a", "f"), ("a", "g"), ("m", witness), ("b", other)],
            );
            world.link("follows", &[("r", "m")]);
            assert_eq!(world.audience("a"), ["r"]);
            assert_eq!(world.audience("b"), NOBODY);
        });
    }
}

#[test]
fn ids_that_hold_a_separator_do_not_collide() {
    for separator in [",", ":", "|", "#", "@", "/", " ", "\0", "\n"] {
        both_ways("here", |mut world| {
            let (ab, bc) = (format!("a{separator}b"), format!("b{separator}c"));
            world.gather("one", &[&ab, "c"]);
            world.gather("two", &["a"]);
            world.gather("three", &[&bc]);
            assert!(world.check(&ab, "c"));
            assert!(!world.check("a", &bc));
            let permission = format!("{DEFAULT_PERMISSION}{separator}a");
            assert!(!world.0.check("b", "c", &permission).unwrap());
        });
    }
}

#[test]
fn answers_depend_on_neither_ids_nor_order() {
    let names = ["9", "10", "A", "a", "é"];
    for turn in 0..names.len() {
        both_ways("not_followed", |mut world| {
            let name = |n: usize| names[(n + turn) % names.len()];
            let links = [(0, 1), (1, 2), (2, 0), (2, 3), (4, 3)];
            let mut links = links.map(|(from, to)| (name(from), name(to)));
            links.rotate_right(turn);
            world.link("follows", &links);
            let allowed =
                |owner, requester| owner == 3 || requester == 4 || (owner == 4 && requester != 3);
            for pair in (0..25).chain((0..25).rev()).map(|n| (n + 7 * turn) % 25) {
                let (owner, requester) = (pair / 5, pair % 5);
                assert_eq!(
                    world.check(name(owner), name(requester)),
                    allowed(owner, requester)
                );
            }
        });
    }
}

#[test]
fn a_grant_does_not_outlive_its_expired_fact() {
    both_ways("here_via_friend", |mut world| {
        world.link("friend", &[("a", "m"), ("m", "b")]);
        world.gather("cafe", &["a", "b"]);
        let visit = Event::checkin_for("m", Position::place("cafe"), Duration::from_secs(60));
        assert_eq!(world.apply(visit.at(time(0))), ["+a>b", "+b>a"]);
        assert_eq!(world.apply(Event::tick(time(59))), NOBODY);
        assert!(world.check("a", "b"));
        world.0.apply_quietly(Event::tick(time(60))).unwrap();
        assert_eq!(world.audience("a"), NOBODY);
    });
}

#[test]
fn an_expiry_revokes_with_whatever_event_moves_the_clock() {
    both_ways("here", |mut world| {
        world.gather("cafe", &["a"]);
        let visit = Event::checkin_for("b", Position::place("cafe"), Duration::from_secs(60));
        world.apply(visit.clone().at(time(0)));
        world.apply(visit.at(time(30)));
        assert_eq!(world.apply(Event::tick(time(60))), NOBODY);
        let rejected = Event::checkin("c", Position::place("unknown")).at(time(100));
        assert!(world.0.apply(rejected).is_err());
        assert_eq!(world.apply(Event::user("c").at(time(90))), ["-a>b", "-b>a"]);
    });
}

#[test]
fn removing_one_of_two_witnesses_revokes_nothing() {
    both_ways("here_via_friend", |mut world| {
        world.link("friend", &[("a", "m"), ("m", "b"), ("a", "n"), ("n", "b")]);
        world.gather("cafe", &["a", "b", "m", "n"]);
        assert_eq!(world.apply(Event::checkout("m")), ["-m>n", "-n>m"]);
        assert!(world.check("a", "b"));
        assert_eq!(
            world.apply(Event::unlink("friend", "b", "n")),
            ["-a>b", "-b>a"]
        );
    });
}

#[test]
fn a_radius_is_not_its_bounding_box() {
    both_ways("near", |mut world| {
        // At 60° north a thousandth of a degree is 111.2 m of latitude and 55.6 m of longitude.
        let positions = [
            ("centre", 60.0, 10.0),
            ("north", 60.008, 10.0),
            ("east", 60.0, 10.016),
            ("corner", 60.008, 10.016),
        ];
        for (user, lat, lon) in positions {
            world.apply(Event::checkin(
                user,
                Position::coordinate(lat, lon).unwrap(),
            ));
        }
        assert_eq!(world.audience("centre"), ["centre", "east", "north"]);
        let opposite_corner = Position::coordinate(59.992, 9.984).unwrap();
        assert_eq!(
            world.apply(Event::checkin("corner", opposite_corner)).len(),
            4
        );
        assert_eq!(world.audience("corner"), ["corner"]);
    });
}

/// `hub` and its friends, who are all friends of a friend to one another.
fn star(world: &mut World, friends: usize) {
    let links = (0..friends).map(|n| Event::link("friend", "hub", &format!("u{n}")));
    world.0.load(links).unwrap();
}

#[test]
fn a_long_list_is_not_cut_short() {
    both_ways("common_friend", |mut world| {
        star(&mut world, 12_000);
        assert_eq!(
            world.0.audience("u7", DEFAULT_PERMISSION).unwrap().len(),
            12_000
        );
        assert_eq!(
            world.0.visible("u7", DEFAULT_PERMISSION).unwrap().len(),
            12_000
        );
    });
}

#[test]
fn a_limit_is_an_error_and_never_a_denial_or_a_shorter_list() {
    both_ways("common_friend", |mut world| {
        star(&mut world, 200);
        let (mut refused, mut answered) = (0, 0);
        for budget in (0..20).map(|power| (1 << power) - 1) {
            world.0.set_budget(budget);
            let lengths = [
                (world.0.audience("u7", DEFAULT_PERMISSION)).map(|list| list.len()),
                (world.0.visible("u7", DEFAULT_PERMISSION)).map(|list| list.len()),
            ];
            refused += lengths.iter().filter(|it| it.is_err()).count();
            for length in lengths.into_iter().flatten() {
                assert_eq!(length, 200, "budget {budget}");
                answered += 1;
            }
            let allowed = world.0.check("u7", "u199", DEFAULT_PERMISSION);
            assert!(allowed.unwrap_or(true), "budget {budget}");
        }
        assert!(refused > 0 && answered > 0);
    });
}

#[test]
fn a_limit_under_a_negation_is_never_a_grant() {
    both_ways("not_followed", |mut world| {
        let name = |n: usize| format!("u{n}");
        let chain = (0..300).map(|n| Event::link("follows", &name(n), &name(n + 1)));
        world.0.load(chain).unwrap();
        let mut refused = 0;
        for budget in (0..20).map(|power| (1 << power) - 1) {
            world.0.set_budget(budget);
            match world.0.check("u0", "u300", DEFAULT_PERMISSION) {
                Ok(allowed) => assert!(!allowed, "budget {budget}"),
                Err(_) => refused += 1,
            }
        }
        assert!((1..20).contains(&refused));
    });
}

#[test]
fn changes_over_the_limit_are_reported_and_the_event_stands() {
    both_ways("common_friend", |mut world| {
        star(&mut world, 200);
        world.0.set_budget(10);
        let outcome = world.0.apply(Event::unlink("friend", "hub", "u7"));
        assert!(matches!(outcome, Err(ApplyError::Resynchronise)));
        world.0.set_budget(u64::MAX);
        assert!(!world.check("u8", "u7"));
        assert!(world.check("u8", "u9"));
    });
}
