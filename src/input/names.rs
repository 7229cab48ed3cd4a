//! The names that columns usually go by.

use std::time::Duration;

use super::columns::ROLES;
use super::{Role, TableKind};

// Names are in the form that `normalise` gives. Each string is one rank, the best first: a column
// of a better rank wins, and two columns of the winning rank are an error.
const USER: &[&str] = &[
    "user userid uid iduser",
    "personid memberid accountid customerid employeeid nodeid",
    "username users person member account customer employee node who login",
    "deviceid device",
];
const PLACE: &[&str] = &[
    "place placeid idplace",
    "venueid locationid locid poiid spotid roomid siteid businessid vid lid",
    "venue poi spot room site places",
];
const PLACE_BY_NAME: &[&str] = &["placename venuename locationname location loc where"];
const ANY_ID: &[&str] = &["id", "name"];
const LAT: &[&str] = &[
    "lat latitude latdeg latitudedeg decimallatitude gpslat gpslatitude",
    "y",
];
const LON: &[&str] = &[
    "lon lng long longitude londeg lngdeg longitudedeg decimallongitude gpslon gpslng gpslongitude",
    "x",
];
const TIME: &[&str] = &[
    "time timestamp datetime checkintime utctime timeutc utctimestamp timestamputc",
    "ts unixtime unixtimestamp epoch epochms timems timestampms eventtime checkedinat when",
    "createdat recordedat localtime utc at t",
];
const FROM: &[&str] = &[
    "from source src fromid sourceid srcid fromuser fromuserid sourceuser fromplace fromplaceid fromnode fromnodeid follower followerid",
    "user1 usera userid1 user1id useraid uid1 id1 node1 person1 persona place1 placea friend1",
    "user userid uid",
];
const TO: &[&str] = &[
    "to target dst dest destination toid targetid dstid touser touserid targetuser toplace toplaceid tonode tonodeid followee followeeid followed",
    "user2 userb userid2 user2id userbid uid2 id2 node2 person2 personb place2 placeb friend2",
    "friend friendid fid frienduserid",
];
/// Words that mark a row as a header without saying what a column is for.
const OTHER_HEADINGS: &str = "parent child parentid childid container contained inner outer left right head tail \
    weight since type category label tag role email notes description owner requester spouse contact";

/// The units that a column's name may end in.
const UNITS: [(&str, Duration); 7] = [
    ("ns nanos nanoseconds", Duration::from_nanos(1)),
    ("us µs μs micros microseconds", Duration::from_micros(1)),
    ("ms millis milliseconds", Duration::from_millis(1)),
    ("s sec secs seconds", Duration::from_secs(1)),
    ("m min mins minutes", Duration::from_mins(1)),
    ("h hr hrs hours", Duration::from_hours(1)),
    ("d days", Duration::from_hours(24)),
];

/// The unit that a heading such as `ttl_min`, `ttlHours` or `time (ms)` states.
pub(super) fn stated_unit(heading: &str) -> Option<Duration> {
    let lower = heading.to_lowercase();
    let last = lower
        .rsplit(|c: char| !c.is_alphanumeric())
        .find(|word| !word.is_empty())?;
    let stem = ["ttl", "timestamp", "time", "epoch"]
        .iter()
        .find_map(|stem| last.strip_prefix(stem));
    unit(stem.unwrap_or(last))
}

fn unit(word: &str) -> Option<Duration> {
    UNITS
        .iter()
        .find(|(words, _)| is_among(word, words))
        .map(|&(_, unit)| unit)
}

/// Whether `word` is one of `words`, which are separated by spaces.
pub(super) fn is_among(word: &str, words: &str) -> bool {
    words.split(' ').any(|known| known == word)
}

impl TableKind {
    /// How well a normalised name suits a role; 0 is best.
    pub(super) fn rank(self, role: Role, name: &str) -> Option<usize> {
        let ranks: &[&[&str]] = match role {
            Role::User => &[USER, ANY_ID],
            Role::Place if self == Self::Places => &[PLACE, &["id"], PLACE_BY_NAME, &["name"]],
            Role::Place => &[PLACE, PLACE_BY_NAME],
            Role::Kind => &[&["kind placekind"]],
            Role::Lat => &[LAT],
            Role::Lon => &[LON],
            Role::Time => &[TIME],
            Role::Date => &[&["date checkindate day"]],
            Role::Ttl => {
                return name
                    .strip_prefix("ttl")
                    .filter(|rest| rest.is_empty() || unit(rest).is_some())
                    .map(|_| 0);
            }
            Role::From => &[FROM],
            Role::To => &[TO],
            // Its names head only a table of settings, so they are among the declared ones.
            Role::Value => &[],
        };
        ranks
            .iter()
            .copied()
            .flatten()
            .position(|names| is_among(name, names))
    }
}

/// A column's name in lower case, without punctuation or a unit in brackets.
pub(super) fn normalise(name: &str) -> String {
    let before_unit = name
        .split(['(', '['])
        .find(|part| !part.is_empty())
        .unwrap_or_default();
    before_unit
        .chars()
        .filter(|c| c.is_alphanumeric())
        .flat_map(char::to_lowercase)
        .collect()
}

/// Whether a column with this name holds users in any kind of table.
pub(super) fn names_users(heading: &str) -> bool {
    let name = normalise(heading);
    USER.iter().any(|names| is_among(&name, names))
}

/// Whether a cell is a usual name for some column. One letter is as likely to be an id.
pub(super) fn is_heading(cell: &str) -> bool {
    let name = normalise(cell);
    name.len() > 1
        && !cell.ends_with(':')
        && (is_among(&name, OTHER_HEADINGS)
            || ROLES
                .iter()
                .any(|&(role, _)| TableKind::Places.rank(role, &name).is_some()))
}

/// Whether a cell has the form of `user1`, `user_a` or `userB`, which sample data uses for ids and headers for ends.
pub(super) fn numbered_stem(cell: &str) -> Option<String> {
    let name = normalise(cell);
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
    let stem = if stem.len() < name.len() {
        stem
    } else if let Some(stem) = cell
        .strip_suffix(char::is_uppercase)
        .filter(|stem| stem.ends_with(char::is_lowercase))
    {
        stem
    } else {
        cell.get(..cell.rfind(['_', '-', ' '])?)?
    };
    (!stem.is_empty()).then(|| normalise(stem))
}
