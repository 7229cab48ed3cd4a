//! Works out `links` and `encloses` from shapes, since IMDF states neither.

use geo::{
    Area, BooleanOps, BoundingRect, Distance, Euclidean, InterpolateLine, Intersects, Point,
};
use geogrant::Event;

use crate::plan::{Door, Level, Plan, Room};

/// How far the middle of a door may be from a room's wall: the thickness of a wall.
const WALL_METRES: f64 = 0.25;
/// The share of a room that must lie in another, since drawings are never exact.
const ENCLOSED_SHARE: f64 = 0.99;

#[derive(Default)]
pub struct Map {
    pub events: Vec<Event>,
    pub warnings: Vec<String>,
}

/// Places get no geometry, which would put a room inside the one on the level above.
pub fn map(plan: &Plan) -> Map {
    let mut map = Map::default();
    for (id, level) in plan {
        map.add_level(id, level);
    }
    map
}

impl Map {
    fn add_level(&mut self, id: &str, level: &Level) {
        let place = |id, kind| Event::place(id, Some(kind), None);
        self.events.push(place(id, "Level"));
        self.events
            .extend(level.rooms.iter().map(|room| place(&room.id, "Room")));
        self.events
            .extend(level.doors.iter().map(|door| place(&door.id, "Door")));
        for room in &level.rooms {
            let outer = container(room, &level.rooms).map_or(id, |outer| &outer.id);
            self.events.push(Event::link("encloses", outer, &room.id));
        }
        for door in &level.doors {
            self.events.push(Event::link("encloses", id, &door.id));
            let rooms = sides(door, &level.rooms);
            // A wrong link grants access, so a doubtful door gets none.
            if matches!(rooms.len(), 1 | 2) {
                self.events.extend(
                    rooms
                        .iter()
                        .map(|room| Event::link("links", &door.id, &room.id)),
                );
            } else {
                self.warnings.push(format!(
                    "the door {:?} is left unlinked: it touches {} rooms",
                    door.id,
                    rooms.len()
                ));
            }
        }
    }
}

fn area(room: &Room) -> f64 {
    room.floor.unsigned_area()
}

fn encloses(outer: &Room, inner: &Room) -> bool {
    let boxes = outer.floor.bounding_rect().zip(inner.floor.bounding_rect());
    // Clearly larger, so that two drawings of one room do not enclose each other.
    area(outer) * ENCLOSED_SHARE > area(inner)
        && boxes.is_some_and(|(outer, inner)| outer.intersects(&inner))
        && outer.floor.intersection(&inner.floor).unsigned_area() > area(inner) * ENCLOSED_SHARE
}

fn smallest<'a>(rooms: impl Iterator<Item = &'a Room>) -> Option<&'a Room> {
    rooms.min_by(|a, b| area(a).total_cmp(&area(b)))
}

fn container<'a>(room: &Room, rooms: &'a [Room]) -> Option<&'a Room> {
    smallest(rooms.iter().filter(|outer| encloses(outer, room)))
}

fn has_wall_at(room: &Room, at: Point) -> bool {
    let mut walls = room
        .floor
        .iter()
        .flat_map(|polygon| polygon.interiors().iter().chain([polygon.exterior()]));
    walls.any(|wall| Euclidean.distance(&at, wall) <= WALL_METRES)
}

/// The rooms that a door opens on. An outside door has one.
fn sides<'a>(door: &Door, rooms: &'a [Room]) -> Vec<&'a Room> {
    // Its ends may touch the rooms to its left and right.
    let Some(middle) = Euclidean.point_at_ratio_from_start(&door.threshold, 0.5) else {
        return Vec::new();
    };
    let (walled, others): (Vec<&Room>, Vec<&Room>) =
        rooms.iter().partition(|room| has_wall_at(room, middle));
    // Where an inner room shares a wall with the room around it, the door is the inner room's.
    let mut sides = walled.clone();
    sides.retain(|outer| !walled.iter().any(|inner| encloses(outer, inner)));
    if sides.len() == 1 {
        sides.extend(smallest(
            others
                .into_iter()
                .filter(|room| room.floor.intersects(&middle)),
        ));
    }
    sides
}
