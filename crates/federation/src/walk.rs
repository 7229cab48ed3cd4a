//! Following a social path from a set of users, one link at a time.

use geogrant_model::{Direction, SocialId, SocialPath};

use crate::ledger::{Outcome, Users};

/// Gives those to whom one link leads from any of some users.
pub type Step<'s> = dyn FnMut(SocialId, Direction, &Users) -> Outcome<Users> + 's;

/// The ends of the walks that start at any of `from`.
pub fn follow(
    path: &SocialPath,
    direction: Direction,
    from: &Users,
    step: &mut Step<'_>,
) -> Outcome<Users> {
    if from.is_empty() {
        return Ok(Users::new());
    }
    match path {
        SocialPath::Link(relation) => step(*relation, direction, from),
        SocialPath::Converse(inner) => follow(inner, direction.reversed(), from, step),
        SocialPath::Union(parts) => parts.iter().try_fold(Users::new(), |mut all, part| {
            all.extend(follow(part, direction, from, step)?);
            Ok(all)
        }),
        SocialPath::Sequence(parts) => {
            let onward = |at: Users, part| follow(part, direction, &at, step);
            match direction {
                Direction::Forward => parts.iter().try_fold(from.clone(), onward),
                Direction::Backward => parts.iter().try_rfold(from.clone(), onward),
            }
        }
        SocialPath::Repeat(inner, times) => {
            let mut frontier = from.clone();
            for _ in 0..times.min {
                frontier = follow(inner, direction, &frontier, step)?;
            }
            // From here on a walk may stop, so a user who is reached again adds nothing.
            let (mut reached, mut taken) = (frontier.clone(), times.min);
            while !frontier.is_empty() && times.max.is_none_or(|max| taken < max) {
                frontier = follow(inner, direction, &frontier, step)?;
                frontier.retain(|&user| reached.insert(user));
                taken += 1;
            }
            Ok(reached)
        }
    }
}

/// Each link of a path, with the way in which it is followed.
pub fn links_of(path: &SocialPath, direction: Direction) -> Vec<(SocialId, Direction)> {
    match path {
        SocialPath::Link(relation) => vec![(*relation, direction)],
        SocialPath::Converse(inner) => links_of(inner, direction.reversed()),
        SocialPath::Repeat(inner, _) => links_of(inner, direction),
        SocialPath::Union(parts) | SocialPath::Sequence(parts) => (parts.iter())
            .flat_map(|part| links_of(part, direction))
            .collect(),
    }
}
