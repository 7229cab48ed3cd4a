//! Everything that a log's entries have built, and its encoding as a snapshot.
//!
//! A snapshot is the magic bytes, a version, the header as JSON and the keys, each of those two
//! after its length, the engine's image, and a CRC-32 of all that. Integers are little-endian.

use std::hash::{BuildHasher, RandomState};

use geogrant::{Bundle, Engine, Shard};
use serde::{Deserialize, Serialize};

use crate::clock::system_time;
use crate::entry::PolicyText;
use crate::json::to_json;
use crate::keys::Keys;
use crate::{Options, WriteError};

const MAGIC: &[u8] = b"geogrant snapshot\n";
const VERSION: u32 = 1;

/// An engine at a revision.
pub struct State {
    pub(crate) engine: Engine,
    pub(crate) metadata: Metadata,
    pub(crate) keys: Keys,
    /// Set while an entry is applied, so that a panic leaves nothing half done in view.
    pub(crate) torn: bool,
}

#[derive(Clone, Default, Deserialize, Serialize)]
pub(crate) struct Metadata {
    /// Tells this history's revisions from another's.
    pub identity: u64,
    pub revision: u64,
    /// The latest revision that changed any grant.
    pub last_change: u64,
    /// Digests of what the starting facts were read from.
    pub sources: Vec<String>,
}

#[derive(Deserialize, Serialize)]
struct Header {
    #[serde(rename = "marks")]
    metadata: Metadata,
    policies: PolicyText,
}

/// From the system's randomness, so that processes that start together draw different ones.
pub fn unique_number() -> u64 {
    RandomState::new().hash_one(system_time())
}

fn take_section<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = u64::from_le_bytes(bytes.split_off(..8)?.try_into().ok()?);
    bytes.split_off(..usize::try_from(length).ok()?)
}

impl State {
    /// Revision 0 of a new history.
    ///
    /// # Errors
    ///
    /// The engine's clock is far in the future.
    pub fn first(engine: Engine, options: &Options) -> Result<Self, WriteError> {
        options.check_time(options.clock.now(), engine.clock())?;
        let digests = options.sources.iter().map(|(_, digest)| digest.clone());
        let metadata = Metadata {
            identity: unique_number(),
            sources: digests.collect(),
            ..Metadata::default()
        };
        Ok(Self {
            engine,
            metadata,
            keys: Keys::default(),
            torn: false,
        })
    }

    /// The name of one of the sources in `options` that it was not created from.
    pub fn other_source(&self, options: &Options) -> Option<String> {
        let mut sources = options.sources.iter();
        let (name, _) = sources.find(|(_, digest)| !self.metadata.sources.contains(digest))?;
        Some(name.clone())
    }

    /// Makes a snapshot that any shard took into this shard's.
    pub fn set_shard(&mut self, shard: Shard) {
        self.engine.set_shard(shard);
        // Whoever took it saw only the changes of their own shard.
        self.metadata.last_change = self.metadata.revision;
    }

    /// A random number that tells this history's revisions from another's.
    pub fn identity(&self) -> u64 {
        self.metadata.identity
    }

    /// The policies in force.
    pub fn bundle(&self) -> &Bundle {
        self.engine.bundle()
    }

    /// The latest revision that has been applied.
    pub fn revision(&self) -> u64 {
        self.metadata.revision
    }

    /// The snapshot.
    pub fn encode(&self) -> Vec<u8> {
        let header = Header {
            metadata: self.metadata.clone(),
            policies: PolicyText::of(self.engine.bundle()),
        };
        let mut bytes = [MAGIC, &VERSION.to_le_bytes()].concat();
        for section in [to_json(&header), self.keys.encode()] {
            bytes.extend_from_slice(&(section.len() as u64).to_le_bytes());
            bytes.extend_from_slice(&section);
        }
        self.engine.write_image(&mut bytes);
        let checksum = crc32fast::hash(&bytes);
        bytes.extend_from_slice(&checksum.to_le_bytes());
        bytes
    }

    /// Reads a snapshot, under the policies that it was taken with. Those with the text of `known`
    /// are not compiled again.
    ///
    /// # Errors
    ///
    /// What is wrong, without quoting the facts.
    pub fn decode(bytes: &[u8], known: &Bundle) -> Result<Self, String> {
        let (body, _) = (bytes.split_last_chunk())
            .filter(|&(body, &checksum)| crc32fast::hash(body) == u32::from_le_bytes(checksum))
            .ok_or("it fails its checksum")?;
        let mut body = (body.strip_prefix(MAGIC))
            .and_then(|body| body.strip_prefix(&VERSION.to_le_bytes()))
            .ok_or("it is in no format that this release reads")?;
        let header: Header = take_section(&mut body)
            .and_then(|header| serde_json::from_slice(header).ok())
            .ok_or("its header is unreadable")?;
        let keys = take_section(&mut body)
            .and_then(Keys::decode)
            .ok_or("its keys are unreadable")?;
        let engine = Engine::from_image(header.policies.bundle(known)?, body)
            .ok_or("its facts are unreadable")?;
        Ok(Self {
            engine,
            metadata: header.metadata,
            keys,
            torn: false,
        })
    }
}
