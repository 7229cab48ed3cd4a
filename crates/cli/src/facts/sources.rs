//! The FACTS options as digests, by which a store knows what it was created from.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader};

use geogrant::Bundle;
use sha2::{Digest, Sha256};

use super::Facts;
use crate::failure::Failure;

fn contents(path: &str) -> io::Result<String> {
    // A pipe can be read only once, so it is never known to be what it was before.
    if path == "-" || !fs::metadata(path)?.is_file() {
        return Ok(format!("a pipe at {:?}", std::time::SystemTime::now()));
    }
    let (mut file, mut digest) = (
        BufReader::with_capacity(1 << 16, File::open(path)?),
        Sha256::new(),
    );
    while let block @ [_, ..] = file.fill_buf()? {
        digest.update(block);
        let length = block.len();
        file.consume(length);
    }
    Ok(digest
        .finalize()
        .iter()
        .map(|byte| format!("{byte:02x}"))
        .collect())
}

impl Facts {
    /// For each file and `--policy`, its name for messages and its digest. Stores keep the digests,
    /// so their form must not change.
    pub fn sources(&self, bundle: &Bundle) -> Result<Vec<(String, String)>, Failure> {
        let mut sources = Vec::new();
        for file in self.files(bundle)? {
            let option = format!("--{}", file.kind.option());
            let digest = contents(file.path).map_err(|error| file.cannot_open(&error))?;
            let label = file
                .label
                .map(|label| format!("{label}="))
                .unwrap_or_default();
            sources.push((
                format!("{option} {label}{}", file.path),
                format!("{option} {label}{digest}"),
            ));
        }
        sources.extend(
            (self.policy.iter())
                .map(|name| (format!("--policy {name}"), format!("--policy {name}"))),
        );
        Ok(sources)
    }
}
