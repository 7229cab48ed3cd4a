//! From the lines of a suite to its statements.

use geogrant_compiler::internal::{Diagnostic, closest};
use geogrant_compiler::{Error, Source};
use geogrant_model::{Span, text};

use super::include::{Include, Includes};
use super::lex::{Line, Parsed, Sort};
use super::limits;
use super::script::{Action, Events, Expectation, ListQuestion, Name, Statement};
use crate::error::excerpt;
use crate::{DEFAULT_PERMISSION, Event, Geometry, Owners, Position};

/// How each statement is written. Its first word names it.
const USAGE: &[&str] = &[
    "step TITLE",
    "assign POLICY [to USERS] [for PERMISSION]",
    "unassign [from USERS] [for PERMISSION]",
    "user USERS",
    "remove_user USERS",
    "place PLACES [is KIND] [at LAT, LON | shape GEOJSON]",
    "remove_place PLACES",
    "link RELATION IDS to IDS",
    "unlink RELATION IDS from IDS",
    "tag USERS as TAG",
    "untag USERS as TAG",
    "checkin USERS at (PLACE | LAT, LON) [ttl DURATION] [time TIME]",
    "checkout USERS [time TIME]",
    "include FILE [as KIND] [by PROPERTY]",
    "time TIME",
    "wait DURATION",
    "allow REQUESTERS to see OWNERS [for PERMISSION]",
    "deny REQUESTERS to see OWNERS [for PERMISSION]",
    "audience OWNER [for PERMISSION] = (USERS | nobody)",
    "visible REQUESTER [for PERMISSION] = (USERS | nobody)",
    "reject EVENT because \"PART OF THE MESSAGE\"",
];

/// More than an [`Error`] shows, so that it says that there are more.
const ENOUGH_MISTAKES: usize = 100;

fn verbs() -> impl Iterator<Item = &'static str> {
    USAGE.iter().filter_map(|usage| usage.split(' ').next())
}

pub fn statements(source: &Source, includes: &mut Includes<'_>) -> Result<Vec<Statement>, Error> {
    let (mut statements, mut mistakes) = (Vec::new(), Vec::new());
    let (mut offset, mut items) = (0, 0);
    for line in source.text().split(['\r', '\n']) {
        match statement(line, offset, includes) {
            Ok(Some(statement)) => {
                items += statement.action.items();
                if items > limits::ITEMS {
                    let message = format!(
                        "the suite has more than {} events and expected decisions",
                        limits::ITEMS
                    );
                    mistakes.push(Diagnostic::new(message, statement.span).help("split it"));
                    break;
                }
                statements.push(statement);
            }
            Ok(None) => {}
            Err(mistake) => mistakes.push(mistake),
        }
        if mistakes.len() == ENOUGH_MISTAKES {
            break;
        }
        offset += line.len() + 1;
    }
    if !mistakes.is_empty() {
        return Err(Error::new(source, mistakes));
    }
    let tests = |statement: &Statement| {
        matches!(
            statement.action,
            Action::Step | Action::Expect { .. } | Action::Reject { .. }
        )
    };
    if !statements.iter().any(tests) {
        return Err(Error::unlocated(
            format!("`{}` tests nothing", source.name()),
            "add a `step`, or an expectation such as `allow bo to see ann`",
        ));
    }
    Ok(statements)
}

fn statement(line: &str, offset: usize, includes: &mut Includes<'_>) -> Parsed<Option<Statement>> {
    if line.split_whitespace().next() == Some("step") {
        return step(line, offset).map(Some);
    }
    let mut line = Line::new(line, offset)?;
    if line.peek(0).is_none() {
        return Ok(None);
    }
    let action = action(&mut line, includes)?;
    Ok(Some(Statement {
        action,
        span: line.span(),
        echo: line.echo(),
    }))
}

/// A title is prose, so it is not split into tokens.
fn step(line: &str, offset: usize) -> Parsed<Statement> {
    let words: Vec<&str> = line
        .split_whitespace()
        .take_while(|word| !word.starts_with("//"))
        .collect();
    let span = Span {
        start: offset + line.len() - line.trim_start().len(),
        end: offset + line.trim_end().len(),
    };
    if words.len() == 1 {
        return Err(Diagnostic::new("the step has no title", span)
            .help("say what happens, as in `step Bo leaves`"));
    }
    Ok(Statement {
        action: Action::Step,
        span,
        echo: text::plain(&words.join(" ")).to_string(),
    })
}

fn action(line: &mut Line<'_>, includes: &mut Includes<'_>) -> Parsed<Action> {
    let usage = usage(line)?;
    let with_usage = |mistake: Diagnostic| mistake.help(format!("write `{usage}`"));
    if line.accept("include") {
        let include = include(line).map_err(with_usage)?;
        return includes.read(&include).map(Action::Apply);
    }
    let action = inline_action(line).map_err(with_usage)?;
    line.end().map_err(with_usage)?;
    Ok(action)
}

/// How the statement that a line starts is written.
fn usage(line: &Line<'_>) -> Parsed<&'static str> {
    let first = line.peek(0).ok_or_else(|| line.expected("a statement"))?;
    if first.sort == Sort::Object {
        return Ok(r#"{"op": ...}"#);
    }
    let known = verbs().zip(USAGE).find(|(verb, _)| *verb == first.text);
    known.map(|(_, usage)| *usage).ok_or_else(|| {
        let word = excerpt(first.text);
        let help = match closest(&word, verbs()) {
            Some(verb) => format!("did you mean `{verb}`?"),
            None => format!(
                "a line starts with one of: {}",
                verbs().collect::<Vec<_>>().join(", ")
            ),
        };
        Diagnostic::new(format!("unknown statement `{word}`"), first.span).help(help)
    })
}

fn include(line: &mut Line<'_>) -> Parsed<Include> {
    let include = Include {
        file: line.name("a file")?,
        kind: line.after("as", |line| line.name("a kind"))?,
        id_property: line.after("by", |line| line.name("a property"))?,
    };
    line.end()?;
    Ok(include)
}

fn inline_action(line: &mut Line<'_>) -> Parsed<Action> {
    if line.accept("time") {
        line.time().map(Action::SetClock)
    } else if line.accept("wait") {
        line.duration().map(Action::Wait)
    } else if line.accept("allow") {
        decision(line, true)
    } else if line.accept("deny") {
        decision(line, false)
    } else if line.accept("audience") {
        list(line, ListQuestion::Audience)
    } else if line.accept("visible") {
        list(line, ListQuestion::Visible)
    } else if line.accept("reject") {
        let events = events(line)?;
        line.require("because")?;
        Ok(Action::Reject {
            events,
            reason: line.name("part of the message")?.text,
        })
    } else {
        events(line).map(Action::Apply)
    }
}

fn permission(line: &mut Line<'_>) -> Parsed<Name> {
    let named = line.after("for", |line| line.name("a permission"))?;
    Ok(named.unwrap_or_else(|| Name {
        text: DEFAULT_PERMISSION.to_owned(),
        span: line.span(),
    }))
}

fn decision(line: &mut Line<'_>, allowed: bool) -> Parsed<Action> {
    let requesters = line.names("a requester")?;
    line.require("to")?;
    line.require("see")?;
    let expectation = Expectation::Decision {
        allowed,
        requesters,
        owners: line.names("an owner")?,
    };
    Ok(Action::Expect {
        expectation,
        permission: permission(line)?,
    })
}

fn list(line: &mut Line<'_>, question: ListQuestion) -> Parsed<Action> {
    let of = line.name("a user")?;
    let permission = permission(line)?;
    line.require("=")?;
    let users = match line.accept("nobody") {
        true => Vec::new(),
        false => line.names("a user, or `nobody`")?,
    };
    Ok(Action::Expect {
        expectation: Expectation::List {
            question,
            of,
            users,
        },
        permission,
    })
}

fn events(line: &mut Line<'_>) -> Parsed<Events> {
    let events = if line.peek(0).is_some_and(|token| token.sort == Sort::Object) {
        vec![line.take(Sort::Object, "an event")?.json()?]
    } else {
        worded_events(line)?
    };
    Ok(Events {
        batch: Event::batch(events),
        lines: Vec::new(),
    })
}

fn each(names: &[Name], event: impl Fn(&str) -> Event) -> Vec<Event> {
    names.iter().map(|name| event(&name.text)).collect()
}

fn worded_events(line: &mut Line<'_>) -> Parsed<Vec<Event>> {
    let not_an_event = line.expected("an event");
    match line.take(Sort::Word, "an event")?.text {
        "user" => Ok(each(&line.names("a user")?, Event::user)),
        "remove_user" => Ok(each(&line.names("a user")?, Event::remove_user)),
        "place" => places(line),
        "remove_place" => Ok(each(&line.names("a place")?, Event::remove_place)),
        "link" => links(line, "to", Event::link),
        "unlink" => links(line, "from", Event::unlink),
        "tag" => tags(line, Event::tag),
        "untag" => tags(line, Event::untag),
        "checkin" => checkins(line),
        "checkout" => {
            let events = each(&line.names("a user")?, Event::checkout);
            timed(line, events)
        }
        "assign" => {
            let policy = line.name("a policy")?.text;
            assignments(line, "to", |owners, permission| {
                Event::assign(owners, permission, &policy)
            })
        }
        "unassign" => assignments(line, "from", Event::unassign),
        _ => Err(not_an_event),
    }
}

fn places(line: &mut Line<'_>) -> Parsed<Vec<Event>> {
    let places = line.names("a place")?;
    let kind = line.after("is", |line| Ok(line.name("a kind")?.text))?;
    let geometry = match line.after("at", |line| line.coordinate(Geometry::point))? {
        None => line.after("shape", |line| {
            line.take(Sort::Object, "a GeoJSON geometry")?.json()
        })?,
        point => point,
    };
    Ok(each(&places, |place| {
        Event::place(place, kind.as_deref(), geometry.clone())
    }))
}

fn links(
    line: &mut Line<'_>,
    joiner: &str,
    event: fn(&str, &str, &str) -> Event,
) -> Parsed<Vec<Event>> {
    let relation = line.name("a relation")?.text;
    let sources = line.names("a user or a place")?;
    line.require(joiner)?;
    let targets = line.names("a user or a place")?;
    Ok(sources
        .iter()
        .flat_map(|from| each(&targets, |to| event(&relation, &from.text, to)))
        .collect())
}

fn tags(line: &mut Line<'_>, event: fn(&str, &str) -> Event) -> Parsed<Vec<Event>> {
    let users = line.names("a user")?;
    line.require("as")?;
    let tag = line.name("a tag")?.text;
    Ok(each(&users, |user| event(user, &tag)))
}

fn checkins(line: &mut Line<'_>) -> Parsed<Vec<Event>> {
    let users = line.names("a user")?;
    line.require("at")?;
    let position = if line.peek(1).is_some_and(|token| token.text == ",") {
        line.coordinate(Position::coordinate)?
    } else {
        Position::place(&line.name("a place or a coordinate")?.text)
    };
    let events = match line.after("ttl", Line::duration)? {
        Some(ttl) => each(&users, |user| {
            Event::checkin_for(user, position.clone(), ttl)
        }),
        None => each(&users, |user| Event::checkin(user, position.clone())),
    };
    timed(line, events)
}

fn timed(line: &mut Line<'_>, events: Vec<Event>) -> Parsed<Vec<Event>> {
    Ok(match line.after("time", Line::time)? {
        Some(time) => events.into_iter().map(|event| event.at(time)).collect(),
        None => events,
    })
}

fn assignments(
    line: &mut Line<'_>,
    joiner: &str,
    event: impl Fn(Owners<'_>, &str) -> Event,
) -> Parsed<Vec<Event>> {
    let owners = line.after(joiner, |line| line.names("an owner"))?;
    let permission = permission(line)?.text;
    Ok(match owners {
        Some(owners) => each(&owners, |owner| event(Owners::User(owner), &permission)),
        None => vec![event(Owners::Everyone, &permission)],
    })
}
