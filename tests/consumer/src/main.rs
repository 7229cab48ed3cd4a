//! Two people meet with a common friend, who then leaves.
#![deny(
    warnings,
    missing_docs,
    rust_2018_idioms,
    unreachable_pub,
    unused_qualifications
)]
#![deny(clippy::all, clippy::pedantic, clippy::unwrap_used)]
#![forbid(unsafe_code)]

use geogrant::{DEFAULT_PERMISSION, Engine, Event, Owners, Position};

use places::{policy::HERE_VIA_FRIEND, social::FRIEND};

mod places {
    geogrant::include_names!("places");
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut engine = Engine::new(geogrant::include_bundle!("places"));
    let events = [
        Event::assign(Owners::Everyone, DEFAULT_PERMISSION, HERE_VIA_FRIEND),
        Event::place("cafe", None, None),
        Event::link(FRIEND, "ann", "cy"),
        Event::link(FRIEND, "bo", "cy"),
        Event::checkin("ann", Position::place("cafe")),
        Event::checkin("bo", Position::place("cafe")),
        Event::checkin("cy", Position::place("cafe")),
        Event::checkout("cy"),
    ];
    for event in events {
        for change in engine.apply(event)? {
            if change.owner() != change.requester() {
                println!(
                    "{:?} {} {}",
                    change.kind(),
                    change.owner(),
                    change.requester()
                );
            }
        }
    }
    Ok(())
}
