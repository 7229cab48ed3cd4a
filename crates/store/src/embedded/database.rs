//! The SQLite database: one snapshot, and the entries since.

use std::io;
use std::path::Path;

use rusqlite::{Connection, ErrorCode, OpenFlags, ffi};

use super::folder::private_file;
use crate::entry::Entry;
use crate::format::{FIRST_FORMAT, FORMAT};

/// "GEOG".
const APPLICATION_ID: i64 = 0x4745_4f47;
const PART_BYTES: usize = 4 << 20;

const TABLES: &str = "
    CREATE TABLE snapshot (part INTEGER PRIMARY KEY, bytes BLOB NOT NULL) STRICT;
    CREATE TABLE entries (revision INTEGER PRIMARY KEY, entry BLOB NOT NULL, checksum INTEGER NOT NULL) STRICT;
    CREATE TABLE head (revision INTEGER NOT NULL, settled INTEGER NOT NULL) STRICT;
    INSERT INTO head VALUES (0, 0);
";

#[derive(Debug, thiserror::Error)]
pub enum Fault {
    #[error("{}{}", .0, if self.is_lack_of_space() { " (is the disk full?)" } else { "" })]
    Sqlite(#[from] rusqlite::Error),
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error("{0}")]
    Damaged(String),
    #[error("it has format {0}")]
    Newer(i64),
}

impl Fault {
    /// Whether a write was refused. Unlike a failed sync, that leaves no doubt about what is on disk.
    pub fn is_lack_of_space(&self) -> bool {
        matches!(self, Self::Sqlite(rusqlite::Error::SqliteFailure(error, _))
            if matches!(error.extended_code.get(), ffi::SQLITE_FULL | ffi::SQLITE_IOERR_WRITE))
    }

    pub fn is_damage(&self) -> bool {
        match self {
            // A missing table or column is SQLite's generic error, and a value of the wrong type has no code.
            Self::Sqlite(error) => matches!(
                error.sqlite_error_code(),
                None | Some(
                    ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase | ErrorCode::Unknown
                )
            ),
            Self::Damaged(_) => true,
            Self::Io(_) | Self::Newer(_) => false,
        }
    }
}

/// Where the log ends.
#[derive(Clone, Copy, Debug)]
pub struct Head {
    pub revision: u64,
    /// Up to here, every entry that was refused has been made void.
    pub settled: u64,
}

fn checksum(revision: u64, entry: &[u8]) -> i64 {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(&revision.to_le_bytes());
    hasher.update(entry);
    hasher.finalize().into()
}

fn put(connection: &Connection, revision: u64, entry: &[u8]) -> Result<(), Fault> {
    let mut insert = connection.prepare_cached("INSERT INTO entries VALUES (?1, ?2, ?3)")?;
    insert.execute((revision.cast_signed(), entry, checksum(revision, entry)))?;
    Ok(())
}

fn set_head(connection: &Connection, head: Head) -> Result<(), Fault> {
    let mut update = connection.prepare_cached("UPDATE head SET revision = ?1, settled = ?2")?;
    update.execute((head.revision.cast_signed(), head.settled.cast_signed()))?;
    Ok(())
}

fn connect(path: &Path) -> Result<Connection, Fault> {
    let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    let connection = Connection::open_with_flags(path, flags)?;
    connection.execute_batch("PRAGMA locking_mode = EXCLUSIVE; PRAGMA cell_size_check = ON;")?;
    Ok(connection)
}

pub struct Database {
    connection: Connection,
    /// Covers the tables, the entries and the snapshot.
    format: u32,
}

impl Database {
    pub fn open(path: &Path) -> Result<Self, Fault> {
        let connection = connect(path)?;
        let pragma = |name| connection.pragma_query_value(None, name, |row| row.get::<_, i64>(0));
        let found = pragma("user_version")?;
        let format = match (pragma("application_id")?, u32::try_from(found)) {
            (APPLICATION_ID, Ok(format @ FIRST_FORMAT..=FORMAT)) => format,
            (APPLICATION_ID, Ok(format)) if format > FORMAT => return Err(Fault::Newer(found)),
            _ => {
                return Err(Fault::Damaged(
                    "its database is not one that geogrant wrote".into(),
                ));
            }
        };
        connection.execute_batch(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON;",
        )?;
        Ok(Self { connection, format })
    }

    pub fn snapshot(&self) -> Result<Vec<u8>, Fault> {
        let mut select = self
            .connection
            .prepare("SELECT bytes FROM snapshot ORDER BY part")?;
        let (mut rows, mut bytes) = (select.query(())?, Vec::new());
        while let Some(row) = rows.next()? {
            bytes.extend_from_slice(row.get_ref(0)?.as_blob().map_err(rusqlite::Error::from)?);
        }
        Ok(bytes)
    }

    pub fn head(&self) -> Result<Head, Fault> {
        Ok(self
            .connection
            .query_row("SELECT revision, settled FROM head", (), |row| {
                let [revision, settled] = [row.get(0)?, row.get(1)?].map(i64::cast_unsigned);
                Ok(Head { revision, settled })
            })?)
    }

    /// Visits the entries after a revision, and fails unless they are whole and end at the head.
    pub fn entries_after(
        &self,
        mut revision: u64,
        mut visit: impl FnMut(u64, &[u8]) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        let mut select = self.connection.prepare(
            "SELECT revision, entry, checksum FROM entries WHERE revision > ?1 ORDER BY revision",
        )?;
        let mut rows = select.query([revision.cast_signed()])?;
        while let Some(row) = rows.next()? {
            revision += 1;
            if row.get::<_, i64>(0)? != revision.cast_signed() {
                return Err(Fault::Damaged(format!("entry {revision} is missing")));
            }
            let entry = row.get_ref(1)?.as_blob().map_err(rusqlite::Error::from)?;
            if row.get::<_, i64>(2)? != checksum(revision, entry) {
                return Err(Fault::Damaged(format!(
                    "entry {revision} fails its checksum"
                )));
            }
            visit(revision, entry)?;
        }
        match self.head()?.revision {
            head if head == revision => Ok(()),
            head => Err(Fault::Damaged(format!(
                "its entries end at {revision}, but should at {head}"
            ))),
        }
    }

    /// In one commit, appends entries after the revision `head` and voids earlier ones that were refused.
    /// The same commit raises the format to that of the entries, so no crash leaves them under another.
    pub fn append(
        &mut self,
        head: u64,
        entries: &[Vec<u8>],
        format: u32,
        refused: &[u64],
    ) -> Result<(), Fault> {
        let transaction = self.connection.transaction()?;
        if format > self.format {
            transaction.pragma_update(None, "user_version", format)?;
        }
        for &revision in refused {
            (transaction.prepare_cached(
                "UPDATE entries SET entry = ?2, checksum = ?3 WHERE revision = ?1",
            )?)
            .execute((
                revision.cast_signed(),
                Entry::VOID,
                checksum(revision, Entry::VOID),
            ))?;
        }
        for (revision, entry) in (head + 1..).zip(entries) {
            put(&transaction, revision, entry)?;
        }
        set_head(
            &transaction,
            Head {
                revision: head + entries.len() as u64,
                settled: head,
            },
        )?;
        transaction.commit()?;
        self.format = self.format.max(format);
        Ok(())
    }

    /// Empties the write-ahead log into the database. Closing does too, but hides a failure.
    pub fn checkpoint(&self) -> Result<(), Fault> {
        Ok(self
            .connection
            .execute_batch("PRAGMA wal_checkpoint(TRUNCATE)")?)
    }
}

/// A database that is being built. It needs no journal, since a crash discards it.
pub struct Successor {
    connection: Connection,
    pub revision: u64,
}

impl Successor {
    pub fn write(path: &Path, revision: u64, snapshot: &[u8]) -> Result<Self, Fault> {
        drop(private_file(path)?);
        let connection = connect(path)?;
        connection.execute_batch(&format!(
            "PRAGMA journal_mode = OFF; PRAGMA synchronous = FULL;
             BEGIN; PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {FORMAT}; {TABLES} COMMIT;"
        ))?;
        // Each part is synced on its own, so that the log's commits never queue behind a long sync.
        for (part, bytes) in (0_i64..).zip(snapshot.chunks(PART_BYTES)) {
            connection.execute("INSERT INTO snapshot VALUES (?1, ?2)", (part, bytes))?;
        }
        Ok(Self {
            connection,
            revision,
        })
    }

    /// Takes over the entries that came after its snapshot, and closes. Returns their size.
    pub fn finish(mut self, current: Option<&Database>) -> Result<u64, Fault> {
        let transaction = self.connection.transaction()?;
        let (revision, mut bytes) = (self.revision, 0);
        let mut head = Head {
            revision,
            settled: revision,
        };
        if let Some(current) = current {
            current.entries_after(self.revision, |revision, entry| {
                bytes += entry.len() as u64;
                put(&transaction, revision, entry)
            })?;
            head = current.head()?;
        }
        set_head(&transaction, head)?;
        transaction.commit()?;
        // Set here, so that opening it never needs a rollback journal.
        self.connection.execute_batch("PRAGMA journal_mode = WAL")?;
        self.connection.close().map_err(|(_, error)| error)?;
        Ok(bytes)
    }
}
