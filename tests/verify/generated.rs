//! Generated claims. Every counterexample among them is replayed by `outcome`.

use fastrand::Rng;
use geogrant_compiler::internal::verify::{Law, Pairs};
use serde_json::{Value, json};

use crate::exhaustive::Universe;
use crate::support::Outcome::{Proved, Refuted, Unknown};
use crate::support::{Probe, module, outcome, seeds};

/// A vocabulary that is small enough for all of its maps to be tried.
struct Family {
    places: usize,
    relations: &'static [&'static str],
    /// It has the kinds A and B, and the id "x".
    marked: bool,
}

const FAMILIES: [Family; 4] = [
    Family {
        places: 3,
        relations: &["r"],
        marked: true,
    },
    Family {
        places: 3,
        relations: &["r", "s"],
        marked: false,
    },
    Family {
        places: 4,
        relations: &["r"],
        marked: false,
    },
    Family {
        places: 2,
        relations: &["r", "s"],
        marked: true,
    },
];

struct Writer {
    rng: Rng,
    declarations: String,
    atoms: Vec<&'static str>,
    /// It may use `~` and `&`.
    boolean: bool,
}

impl Writer {
    fn new(seed: u64, family: &Family) -> Self {
        let mut rng = Rng::with_seed(seed);
        let mut declarations = if family.marked { "kind A, B;" } else { "" }.to_owned();
        for name in family.relations {
            let kinds = ["", "", ": A -> B", ": B -> A", ": A -> A"];
            let kinds = if family.marked {
                rng.choice(kinds).unwrap()
            } else {
                ""
            };
            let traits = [
                (" symmetric", 2),
                (" functional", 4),
                (" injective", 4),
                (" acyclic", 3),
            ];
            let traits = traits.map(|(name, tenths)| if rng.u8(..10) < tenths { name } else { "" });
            declarations += &format!(" spatial {name}{kinds}{};", traits.concat());
        }
        let mut atoms = [
            &family.relations.repeat(6 / family.relations.len())[..],
            &["coloc"],
        ]
        .concat();
        atoms.extend(["A", "B", "\"x\""].into_iter().filter(|_| family.marked));
        let boolean = rng.bool();
        Self {
            rng,
            declarations,
            atoms,
            boolean,
        }
    }

    fn expression(&mut self, depth: u32) -> String {
        if depth == 0 || self.rng.u8(..6) == 0 {
            let sign = self.rng.choice(["", "-"]).unwrap();
            return format!("{sign}{}", self.rng.choice(&self.atoms).unwrap());
        }
        let (a, b) = (self.expression(depth - 1), self.expression(depth - 1));
        match self.rng.u8(..if self.boolean { 12 } else { 8 }) {
            0..3 => format!("({a} / {b})"),
            3..5 => format!("({a} | {b})"),
            5 => format!("-({a})"),
            6..8 => format!(
                "({a}){}",
                self.rng
                    .choice(["*", "*", "+", "?", "{2}", "{1,2}", "{2,}"])
                    .unwrap()
            ),
            8..10 => format!("({a} & {b})"),
            _ => format!("~({a})"),
        }
    }

    /// Shaped so that it is often, but not always, a proximity.
    fn proximity(&mut self) -> String {
        let (a, b) = (self.expression(2), self.expression(1));
        match self.rng.u8(..4) {
            0 => format!("coloc | {a} | -({a})"),
            1 => format!("({a} | -({a}))*"),
            2 => format!("coloc | {b} | -({b}) | {b} / -({b})"),
            _ => format!("({b} | -({b})){{0,2}} | {a} / -({a})"),
        }
    }

    /// A property and its arguments, shaped to be near the line between true and false.
    fn claim(&mut self) -> (&'static str, String) {
        let (a, b, c) = (self.expression(2), self.expression(2), self.expression(1));
        match self.rng.u8(..14) {
            0 => ("reflexive", self.expression(3)),
            1 => ("symmetric", format!("{a} | {c}")),
            2 => ("transitive", a),
            3 => ("formal_colocation", self.proximity()),
            4 | 5 => ("material_proximity", self.proximity()),
            6 => ("material_colocation", self.proximity()),
            7 => ("containment", format!("({a})*")),
            8 => ("consistent", format!("{a}, {c}")),
            9 => ("equivalent", format!("{a}, {a} / -({c}) / {c} | {a} / {b}")),
            10 => ("implies", format!("{a} / {c} / -({c}) / {b}, {a} / {b}")),
            11 => ("implies", format!("{a} / {b}, {a} / {c} / -({c}) / {b}")),
            _ => ("implies", format!("{a}, {b} | {c}")),
        }
    }
}

#[test]
fn verdicts_agree_with_a_search_of_all_small_maps() {
    let mut outcomes = Vec::new();
    for (seed, family) in seeds(80).zip(FAMILIES.iter().cycle()) {
        let mut writer = Writer::new(seed, family);
        let declarations = writer.declarations.clone();
        let universe = Universe::new(&module(&declarations), family.places, family.marked);
        for _ in 0..5 {
            let (property, arguments) = writer.claim();
            let text = format!("{declarations} assert {property}({arguments});");
            let found = outcome(&declarations, property, &arguments);
            let assertion = module(&text).assertions.remove(0);
            if found != Refuted {
                let fails = universe.refutes(assertion.property, &assertion.arguments);
                assert!(!fails, "{found:?}, but it fails on a small map: {text}");
            }
            if found == Unknown {
                println!("unknown: {text}");
            }
            outcomes.push(found);
        }
    }
    let share = |wanted| 100 * outcomes.iter().filter(|&&it| it == wanted).count() / outcomes.len();
    let shares = [Proved, Refuted, Unknown].map(share);
    println!("percent proved, refuted and unknown: {shares:?}");
    assert!(
        shares[0] >= 25 && shares[1] >= 25 && shares[2] <= 10,
        "{shares:?}"
    );
}

#[test]
fn propositions_13_16_and_17_hold_of_the_verdicts() {
    let mut material = [0, 0];
    for (seed, family) in seeds(80).zip(FAMILIES.iter().cycle()) {
        let mut writer = Writer::new(seed, family);
        let (relation, declarations) = (writer.proximity(), &writer.declarations);
        let [proximity, colocation, transitive] =
            ["material_proximity", "material_colocation", "transitive"]
                .map(|property| outcome(declarations, property, &relation));
        let text = format!("{declarations} {relation}");
        if proximity == Proved {
            for claim in [
                format!("coloc, {relation}"),
                format!("-({relation}), {relation}"),
            ] {
                assert_eq!(outcome(declarations, "implies", &claim), Proved, "{text}");
            }
        }
        assert_eq!(
            colocation == Proved,
            proximity == Proved && transitive == Proved,
            "{text}"
        );
        assert_eq!(
            colocation == Refuted,
            proximity == Refuted || transitive == Refuted,
            "{text}"
        );
        material[0] += usize::from(colocation == Proved);
        material[1] += usize::from(proximity == Proved && colocation == Refuted);
    }
    assert!(material.iter().all(|&count| count >= 3), "{material:?}");
}

/// Shapes some tens of metres across that meet in many ways, and places with no shape to speak of.
fn scenery() -> Vec<Value> {
    let at = |[x, y]: [i32; 2]| json!([f64::from(x) / 4096.0, 45.0 + f64::from(y) / 4096.0]);
    let line = |points: &[[i32; 2]]| Value::from_iter(points.iter().copied().map(at));
    let area = |w, s, e, n| json!([line(&[[w, s], [e, s], [e, n], [w, n], [w, s]])]);
    let shapes = [
        ("Point", at([0, 0])),
        ("Point", at([1, 0])),
        ("Point", at([1, 1])),
        ("Point", at([9, 1])),
        ("MultiPoint", line(&[[1, 1], [30, 0]])),
        ("LineString", line(&[[0, 0], [2, 0], [3, 2]])),
        ("LineString", line(&[[1, 0], [12, 0]])),
        ("LineString", line(&[[1, -2], [1, 2]])),
        ("Polygon", area(0, 0, 4, 4)),
        ("Polygon", area(0, 0, 4, 4)),
        ("Polygon", area(2, 2, 6, 6)),
        ("Polygon", area(4, 0, 8, 2)),
        ("Polygon", area(-9, -9, 20, 20)),
        ("Polygon", json!([])),
    ];
    let places = shapes.into_iter().enumerate().map(|(id, (sort, coordinates))| {
        json!({"op": "place", "place": id, "geometry": {"type": sort, "coordinates": coordinates}})
    });
    let discs = [
        ([1, 1], 15.0),
        ([1, 1], 60.0),
        ([4, 1], 45.0),
        ([9, 1], 3.0),
    ]
    .into_iter()
    .map(|(centre, radius)| {
        let (id, centre) = (format!("disc {centre:?} {radius}"), at(centre));
        json!({"op": "place", "place": id, "lon": centre[0], "lat": centre[1], "radius": radius})
    });
    (places.chain(discs))
        .chain([json!({"op": "place", "place": "shapeless"})])
        .collect()
}

#[test]
fn geometric_verdicts_agree_with_the_engine() {
    let (mut proved, mut refuted) = (0, 0);
    for seed in seeds(80) {
        let mut writer = Writer::new(seed, &FAMILIES[2]);
        let atoms = "inside inside touches crosses overlaps disjoint within(0m) within(40m) within(90m) coloc";
        writer.atoms = atoms.split(' ').collect();
        let (property, arguments) = writer.claim();
        match outcome("", property, &arguments) {
            Unknown => println!("unknown: {property}({arguments})"),
            Refuted => refuted += 1,
            Proved => {
                proved += 1;
                let probe = Probe::new("", &arguments, &scenery());
                let places = &probe.places;
                let [first, second] = [0, 1].map(|argument| {
                    let holds = |from, to: usize| probe.relates(argument, from, &places[to]);
                    let targets = |from| (0..places.len()).filter(|&to| holds(from, to)).collect();
                    Pairs::from_iter(places.iter().map(|from| targets(from)))
                });
                let claimed =
                    module(&format!("assert {property}({arguments});")).assertions[0].property;
                for law in Law::of(claimed)
                    .iter()
                    .filter(|&&law| law != Law::PrefixClosed)
                {
                    let breach = law.breach(&first, &second);
                    assert!(breach.is_none(), "{property}({arguments}): {breach:?}");
                }
            }
        }
    }
    assert!(
        proved >= 5 && refuted >= 20,
        "{proved} proved, {refuted} refuted"
    );
}
