//! Writing a snapshot as an object. The client's `put` would leave its chunks behind on failing.

use async_nats::header::NATS_ROLLUP;
use async_nats::jetstream::message::PublishMessage;
use base64::prelude::{BASE64_URL_SAFE, Engine};
use geogrant_store::Clock;
use geogrant_store::internal::{FORMAT, to_json, unique_number};
use serde_json::json;
use sha2::{Digest, Sha256};

use super::{Description, LARGEST_CHUNK};
use crate::error::Trouble;
use crate::jetstream::JetStream;
use crate::record::LogPosition;

/// Each attempt has a name of its own, so that nothing is ever replaced.
pub async fn store(
    jetstream: &JetStream,
    log: u64,
    clock: Clock,
    at: LogPosition,
    bytes: &[u8],
) -> Result<(), Trouble> {
    let (names, id) = (&jetstream.names, format!("{:016x}", unique_number()));
    let (subject, mut digest) = (names.chunks(&id), Sha256::new());
    let chunks = bytes.chunks(
        LARGEST_CHUNK
            .min(jetstream.max_payload().div_ceil(2))
            .max(1),
    );
    for chunk in chunks.clone() {
        digest.update(chunk);
        let message = PublishMessage::build().payload(chunk.to_vec().into());
        if let Err(unstored) = jetstream.store(&subject, message).await {
            // If this fails too, trimming sweeps them up.
            drop(jetstream.clear_in_bucket(&subject).await);
            return Err(Trouble::from(unstored).during("storing a snapshot"));
        }
    }
    let description = Description {
        format: FORMAT,
        log,
        system_clock: clock == Clock::System,
        at,
    };
    let name = format!("{:020}-{id}", at.revision);
    let object = json!({
        "name": name,
        "description": String::from_utf8_lossy(&to_json(&description)),
        "bucket": names.bucket,
        "nuid": id,
        "size": bytes.len(),
        "chunks": chunks.len(),
        "digest": format!("SHA-256={}", BASE64_URL_SAFE.encode(digest.finalize())),
    });
    let message = PublishMessage::build().header(NATS_ROLLUP, "sub");
    let subject = names.description(&BASE64_URL_SAFE.encode(name));
    let stored = jetstream.store(&subject, message.payload(to_json(&object).into()));
    (stored.await.map(drop))
        .map_err(|unstored| Trouble::from(unstored).during("storing a snapshot"))
}
