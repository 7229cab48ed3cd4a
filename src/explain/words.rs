//! Findings as sentences.

use std::fmt::{self, Display, Formatter};

use geogrant_model::text::{counted, id};

use super::finding::{Count, Finding, Location, RelationCheck, Role, Route};
use super::reason::Reason;

/// The characters of a clause that a sentence quotes.
const LONGEST_CLAUSE: usize = 60;

impl Display for Location {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Place { place } => id(place).fmt(f),
            Self::Coordinate { lat, lon } => write!(f, "({lat}, {lon})"),
            Self::Nowhere => f.write_str("nowhere"),
        }
    }
}

impl Display for Role {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Owner => "owner",
            Self::Requester => "requester",
        })
    }
}

impl<T> Route<T> {
    /// As in `a -in-> b <-in- c`.
    fn arrows(&self, name: impl Fn(&T) -> String) -> String {
        let mut text = (self.steps.first()).map_or_else(String::new, |hop| name(&hop.from));
        for (index, hop) in self.steps.iter().enumerate() {
            if self.omitted > 0 && index == self.steps.len() / 2 {
                let skipped = counted(self.omitted, "more step");
                text += &format!(" … {skipped} … {}", name(&hop.from));
            }
            let (tail, head) = if hop.backward { ("<", "") } else { ("", ">") };
            text += &format!(" {tail}-{}-{head} {}", hop.relation, name(&hop.to));
        }
        text
    }
}

fn walk(route: &Route<String>) -> String {
    route.arrows(|user| id(user).to_string())
}

/// Enough of a clause to know it by; its position is given too.
fn abridged(clause: &str) -> String {
    match clause.char_indices().nth(LONGEST_CLAUSE) {
        Some((end, _)) => format!(
            "{} …",
            clause[..end]
                .rsplit_once(' ')
                .map_or(&clause[..end], |it| it.0)
        ),
        None => clause.into(),
    }
}

fn whereabouts(location: &Location) -> String {
    match location {
        Location::Nowhere => "has no location".into(),
        somewhere => format!("is at {somewhere}"),
    }
}

/// What follows a statement that a route exists: the route, unless the statement says it all.
fn by_way_of(route: Option<&Route<Location>>, relation: &str) -> String {
    match route.map(|route| (route, route.steps.as_slice())) {
        Some((_, [hop])) if hop.relation == relation || relation.starts_with("within") => {
            String::new()
        }
        Some((route, [_, ..])) => format!(": {}", route.arrows(Location::to_string)),
        _ => String::new(),
    }
}

impl RelationCheck {
    fn distance(&self, suffix: &str) -> String {
        match self.metres {
            Some(metres) if metres >= 10_000.0 => format!(", {:.1} km {suffix}", metres / 1e3),
            Some(metres) => format!(", {metres:.1} m {suffix}"),
            None => String::new(),
        }
    }

    fn way(&self) -> String {
        by_way_of(self.route.as_ref(), &self.relation)
    }

    /// The end of a sentence about somebody who is at `to`.
    pub fn outside(&self) -> String {
        let Self { relation, from, .. } = self;
        let (place, distance) = (whereabouts(&self.to), self.distance("away"));
        format!("{place}{distance}, outside `{relation}` of {from}")
    }
}

impl Count {
    fn sentence(&self) -> String {
        let holds = self.value || self.count == 0;
        let verb = if holds { "holds" } else { "fails" };
        let users = match (self.count, self.exact) {
            (0, true) if self.value => "nobody".into(),
            (0, true) => "everybody".into(),
            (count, true) => counted(count, "user"),
            (count, false) => format!("at least {}", counted(count, "user")),
        };
        let scope = if self.scoped { " in scope" } else { "" };
        let reached = self.path.as_ref().map_or_else(String::new, |path| {
            format!(" whom `{path}` leads to from {}", id(&self.user))
        });
        format!(
            "`{}` {verb} for {users}{scope}{reached}",
            abridged(&self.body)
        )
    }
}

impl Finding {
    /// `clause` and `holds` are those of its reason.
    pub fn sentence(&self, clause: &str, holds: bool) -> String {
        let (clause, verb) = (abridged(clause), if holds { "holds" } else { "fails" });
        match self {
            Self::NoPolicy { user } => format!("{} has no policy for this permission", id(user)),
            Self::UnknownUser { role, user } => {
                format!("the {role}, {}, is not a known user", id(user))
            }
            Self::Nowhere { role, user } => format!(
                "the {role}, {}, has no location, and the policy denies until both have one",
                id(user)
            ),
            Self::Formula { user } => format!("`{clause}` {verb} for {}", id(user)),
            Self::Identity { user, other } if user == other => {
                format!("{} is `{clause}`", id(user))
            }
            Self::Identity { user, other } => {
                format!("{} is not `{clause}` ({})", id(user), id(other))
            }
            Self::Tag { user, tag, carried } => {
                let verb = if *carried { "has" } else { "lacks" };
                format!("{} {verb} the tag `{tag}`", id(user))
            }
            Self::Location { user, location } => format!("{} {}", id(user), whereabouts(location)),
            Self::At {
                user,
                location,
                relation,
                route,
            } => {
                let end = match route.as_ref().map(|route| route.steps.last()) {
                    None => "leads to no named place".into(),
                    Some(None) => "holds".into(),
                    Some(Some(hop)) => {
                        format!("leads to {}{}", hop.to, by_way_of(route.as_ref(), relation))
                    }
                };
                format!("{} is at {location}, where `{relation}` {end}", id(user))
            }
            Self::Scope { user, location, .. } => {
                format!("`{clause}` {verb} for {}, who is at {location}", id(user))
            }
            Self::InScope { user, check } if check.from == check.to => {
                format!("{} is at {} too", id(user), check.to)
            }
            Self::InScope { user, check } => format!(
                "{} is at {}{}, in `{}` of {}{}",
                id(user),
                check.to,
                check.distance("away"),
                check.relation,
                check.from,
                check.way()
            ),
            Self::OutOfScope {
                user,
                check,
                walk: route,
            } => {
                let lead = route.as_ref().map(|route| format!("{}, but ", walk(route)));
                let lead = lead.unwrap_or_default();
                format!("{lead}{} {}", id(user), check.outside())
            }
            Self::Relation(check) => format!(
                "`{}` {} from {} to {}{}{}",
                check.relation,
                if check.route.is_some() {
                    "leads"
                } else {
                    "does not lead"
                },
                check.from,
                check.to,
                check.distance("away"),
                check.way()
            ),
            Self::Path {
                user,
                other,
                path,
                scoped,
                walk: route,
            } => match route {
                Some(route) if !route.steps.is_empty() => {
                    format!("{}{}", walk(route), if holds { "" } else { ", but" })
                }
                Some(_) => format!("`{path}` may stay at {}", id(user)),
                None => {
                    let scope = if *scoped { " within the scope" } else { "" };
                    let (user, other) = (id(user), id(other));
                    format!("`{path}` does not lead from {user} to {other}{scope}")
                }
            },
            Self::Count(count) => count.sentence(),
        }
    }
}

impl Reason {
    /// Writes it and those under it, one to a line.
    pub(super) fn write_tree(&self, f: &mut Formatter<'_>, depth: usize) -> fmt::Result {
        let (indent, mark) = ("  ".repeat(depth), if self.holds { '✓' } else { '✗' });
        write!(f, "\n{indent}{mark} {}", self.text)?;
        if let Some(clause) = &self.clause {
            write!(f, "  [{}:{}]", clause.line, clause.column)?;
        }
        for reason in &self.because {
            reason.write_tree(f, depth + 1)?;
        }
        if self.omitted > 0 {
            write!(f, "\n{indent}  … and {} more", self.omitted)?;
        }
        Ok(())
    }
}
