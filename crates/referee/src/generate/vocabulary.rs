//! The names that generated files declare, and the ids that generated events use.

use geogrant_model::{Declarations, KindId, SocialDeclaration, SpatialDeclaration};

use super::Dice;

/// Ids that differ in case or leading zeros, sort differently as numbers, or collide when joined.
pub(super) const USERS: [&str; 12] = [
    "ann", "Ann", "9", "10", "009", "zoë", "a", "a,b", "b,a", "a:b", "b\"\\\n", "a1",
];

/// The first few are the ones that policies name.
pub(super) const PLACES: [&str; 9] = [
    "a1",
    "7",
    "é // {x}",
    "a,b",
    "A1",
    "07",
    "ann",
    "a\\\"b",
    "0,0",
];

pub(super) const PERMISSIONS: [&str; 6] = ["default", "a", "a,b", "Default", "a:b", "é"];

/// Rust's keywords, names that differ only in case, and names that generated code might use.
const AWKWARD_NAMES: [&str; 30] = [
    "type", "Type", "fn", "match", "self", "Self", "crate", "super", "loop", "struct", "let",
    "for", "in", "In", "IN", "mod", "async", "gen", "Crepe", "crepe", "loc", "rel_0", "friend_0",
    "Option", "Some", "std", "facts", "main", "owner", "u32",
];

/// Hands out names, none twice.
pub(super) struct Names {
    awkward: Vec<&'static str>,
}

impl Names {
    pub fn new(dice: &mut Dice) -> Self {
        let mut awkward = AWKWARD_NAMES.to_vec();
        dice.shuffle(&mut awkward);
        awkward.truncate(if dice.chance(40) { awkward.len() } else { 0 });
        Self { awkward }
    }

    pub fn next_or(&mut self, plain: &str) -> String {
        self.awkward.pop().unwrap_or(plain).to_owned()
    }
}

pub(super) fn declarations(dice: &mut Dice, names: &mut Names) -> Declarations {
    let mut spatial = |name| SpatialDeclaration {
        name: names.next_or(name),
        ..SpatialDeclaration::default()
    };
    let symmetric = dice.chance(40);
    let spatial = vec![
        SpatialDeclaration {
            kinds: Some((KindId(0), KindId(1))),
            functional: true,
            ..spatial("part_of")
        },
        SpatialDeclaration {
            symmetric: true,
            ..spatial("next")
        },
        spatial("road"),
        SpatialDeclaration {
            kinds: dice.chance(15).then_some((KindId(0), KindId(0))),
            symmetric,
            functional: dice.chance(30),
            injective: dice.chance(50),
            acyclic: !symmetric && dice.chance(80),
            ..spatial("encloses")
        },
    ];
    let social = [("friend", true), ("follows", false)].map(|(name, symmetric)| {
        let name = names.next_or(name);
        SocialDeclaration {
            name,
            symmetric,
            ..Default::default()
        }
    });
    Declarations {
        kinds: vec![names.next_or("Area"), names.next_or("City")],
        tags: vec![names.next_or("medic"), names.next_or("verified")],
        spatial,
        social: social.into(),
        ..Default::default()
    }
}
