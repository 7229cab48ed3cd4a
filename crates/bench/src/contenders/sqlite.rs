//! SQLite in memory, with covering indexes, a prepared statement and one open transaction.

use std::ops::Range;
use std::sync::Arc;

use anyhow::{Result, ensure};
use rusqlite::config::DbConfig;
use rusqlite::{Connection, StatementStatus};

use super::{Contender, Output, Verdicts};
use crate::workload::map::{self, Reach};
use crate::workload::{Pair, Policy, Workload};

/// `zone` is the venue, or the neighbourhood if that is all that matters. `x`, `y` and `z` are a
/// unit vector, so that a distance takes no trigonometry.
const SCHEMA: &str = "
    CREATE TABLE friend (a INTEGER NOT NULL, b INTEGER NOT NULL, PRIMARY KEY (a, b)) WITHOUT ROWID;
    CREATE TABLE at (user INTEGER PRIMARY KEY, zone INTEGER NOT NULL, x REAL, y REAL, z REAL);
    CREATE INDEX occupants ON at (zone);
";

/// Gives a row if `?1` grants to `?2`. `CROSS JOIN` fixes the order, cheapest test first.
fn query(policy: Policy) -> String {
    let both = "SELECT 1 FROM at o CROSS JOIN at r WHERE o.user = ?1 AND r.user = ?2";
    let common = "FROM friend f CROSS JOIN friend g WHERE f.a = ?1 AND g.a = ?2 AND g.b = f.b";
    let within = |metres| {
        let squares =
            ["x", "y", "z"].map(|axis| format!("(o.{axis} - r.{axis}) * (o.{axis} - r.{axis})"));
        format!("{} <= {:e}", squares.join(" + "), Reach::metres(metres).0)
    };
    // A `CASE` keeps the planner from running the subquery before the cheap test has passed.
    let guarded =
        |cheap: &str, costly: &str| format!("{both} AND CASE WHEN {cheap} THEN {costly} END");
    let same_zone = "o.zone = r.zone";
    match policy {
        Policy::HereAndFof => guarded(same_zone, &format!("EXISTS (SELECT 1 {common})")),
        Policy::HereViaFriend | Policy::NeighbourViaFriend => guarded(
            same_zone,
            "EXISTS (SELECT 1 FROM friend f CROSS JOIN at m CROSS JOIN friend g
                WHERE f.a = ?1 AND m.user = f.b AND m.zone = o.zone AND g.a = ?2 AND g.b = f.b)",
        ),
        Policy::AloneTogether => guarded(
            same_zone,
            "NOT EXISTS (SELECT 1 FROM at m WHERE m.zone = o.zone AND m.user <> ?1 AND m.user <> ?2)",
        ),
        Policy::FriendNearby => format!(
            "SELECT 1 FROM friend f CROSS JOIN at o CROSS JOIN at r
                WHERE f.a = ?1 AND f.b = ?2 AND o.user = ?1 AND r.user = ?2 AND {}",
            within(Policy::NEARBY_METRES)
        ),
        Policy::GroupDiscount => guarded(
            &within(Policy::GROUP_METRES),
            "EXISTS (SELECT 1 FROM friend rb CROSS JOIN at b
                CROSS JOIN friend bc CROSS JOIN friend rc CROSS JOIN at c
                CROSS JOIN friend cd CROSS JOIN friend rd CROSS JOIN friend bd CROSS JOIN at d
                WHERE rb.a = ?2 AND b.user = rb.b AND b.zone = r.zone
                AND bc.a = rb.b AND bc.b > rb.b AND rc.a = ?2 AND rc.b = bc.b
                AND c.user = bc.b AND c.zone = r.zone
                AND cd.a = bc.b AND cd.b > bc.b AND rd.a = ?2 AND rd.b = cd.b
                AND bd.a = rb.b AND bd.b = cd.b AND d.user = cd.b AND d.zone = r.zone)",
        ),
        Policy::TwoCommonFriends => format!("SELECT 1 {common} LIMIT 1 OFFSET 1"),
    }
}

struct Sqlite {
    connection: Connection,
    query: String,
    verdicts: Verdicts,
}

pub fn enter(workload: &Workload, pairs: &Arc<[Pair]>) -> Result<Box<dyn Contender>> {
    let connection = Connection::open_in_memory()?;
    // Otherwise its statistics make it plan the query again for each new pair of parameters.
    connection.set_db_config(DbConfig::SQLITE_DBCONFIG_ENABLE_QPSG, true)?;
    connection.execute_batch(SCHEMA)?;
    connection.execute_batch("BEGIN")?;
    load(&connection, workload)?;
    connection.execute_batch("COMMIT; ANALYZE; BEGIN; SELECT count(*) FROM at")?;
    let query = query(workload.policy);
    connection.prepare_cached(&query)?;
    Ok(Box::new(Sqlite {
        connection,
        query,
        verdicts: Verdicts::new(pairs),
    }))
}

fn load(connection: &Connection, workload: &Workload) -> Result<()> {
    let world = &workload.world;
    let mut befriend = connection.prepare("INSERT INTO friend VALUES (?1, ?2), (?2, ?1)")?;
    for &friendship in &world.friendships {
        befriend.execute(friendship)?;
    }
    let neighbourhoods = map::neighbourhoods(&world.sites);
    let mut locate = connection.prepare("INSERT INTO at VALUES (?, ?, ?, ?, ?)")?;
    for checkin in workload.start.iter() {
        let zone = match workload.policy {
            Policy::NeighbourViaFriend => neighbourhoods[checkin.site as usize],
            _ => checkin.site,
        };
        let [x, y, z] = world.site(checkin.site).vector();
        locate.execute((checkin.user, zone, x, y, z))?;
    }
    Ok(())
}

impl Contender for Sqlite {
    fn perform(&mut self, tasks: Range<usize>) -> Result<()> {
        let mut statement = self.connection.prepare_cached(&self.query)?;
        for pair in &self.verdicts.pairs[tasks] {
            self.verdicts
                .answers
                .push(statement.exists((pair.owner, pair.requester))?);
        }
        let replanned = statement.get_status(StatementStatus::RePrepare);
        ensure!(
            replanned == 0,
            "SQLite planned its query again, which would make it look slow"
        );
        Ok(())
    }

    fn drain(&mut self, visit: &mut dyn FnMut(Output)) {
        self.verdicts.drain(visit);
    }
}
