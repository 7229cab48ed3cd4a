//! The server's process: this program again, with the server's defaults.

use std::io::{BufRead, BufReader};
use std::net::{Ipv4Addr, SocketAddr};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use anyhow::{Context, Result};
use geogrant_server::{Config, Server};
use geogrant_store::Store;
use serde::{Deserialize, Serialize};
use tempfile::NamedTempFile;

use crate::child::Job;
use crate::contenders::Backend;

const ANY_PORT: (Ipv4Addr, u16) = (Ipv4Addr::LOCALHOST, 0);

/// Serves the store in a folder, and prints its URL once it is ready.
#[derive(Deserialize, Serialize)]
pub struct Serve(PathBuf);

impl Job for Serve {
    const NAME: &str = "serve";
    type Outcome = ();

    fn perform(self) -> Result<()> {
        let mut config = Config::default();
        config.listen = ANY_PORT.into();
        let server = Server::bind(config)?;
        let store = Store::open(self.0, Backend::Compiled.bundle(super::POLICY)?)?;
        Ok(server.run(store, |url| println!("{url}"))?)
    }
}

/// Dropping it kills the server, as a crash would.
pub struct Process {
    child: Child,
    pub address: SocketAddr,
}

impl Process {
    pub fn start(folder: &Path) -> Result<Self> {
        let job = NamedTempFile::with_suffix(format!(".{}", Serve::NAME))?;
        serde_json::to_writer(job.as_file(), &Serve(folder.into()))?;
        let child = Command::new(std::env::current_exe()?)
            .arg("--child")
            .arg(job.path())
            .stdout(Stdio::piped())
            .spawn()?;
        let mut process = Self {
            child,
            address: ANY_PORT.into(),
        };
        let mut url = String::new();
        BufReader::new(process.child.stdout.as_mut().context("no pipe")?).read_line(&mut url)?;
        process.address = url
            .trim_end()
            .strip_prefix("http://")
            .context("the server did not start")?
            .parse()?;
        Ok(process)
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        drop(self.child.kill());
        drop(self.child.wait());
    }
}
