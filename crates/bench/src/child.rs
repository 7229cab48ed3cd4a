//! Jobs that run in a process of their own, where no other job's memory can be mistaken for theirs.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Write};
use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, bail, ensure};
use serde::Serialize;
use serde::de::DeserializeOwned;
use tempfile::NamedTempFile;

use crate::sections;

/// Work for a child process. List each in [`sections::JOBS`].
pub trait Job: Serialize + DeserializeOwned {
    const NAME: &str;
    type Outcome: Serialize + DeserializeOwned;

    fn perform(self) -> Result<Self::Outcome>;

    fn perform_in_child(&self) -> Result<Self::Outcome> {
        let file = NamedTempFile::with_suffix(format!(".{}", Self::NAME))?;
        let mut writer = BufWriter::new(file.as_file());
        serde_json::to_writer(&mut writer, self)?;
        writer.flush()?;
        let output = Command::new(std::env::current_exe()?)
            .arg("--child")
            .arg(file.path())
            .stderr(Stdio::inherit())
            .output()?;
        let status = output.status;
        ensure!(
            status.success(),
            "the job `{}` ended with {status}",
            Self::NAME
        );
        Ok(serde_json::from_slice(&output.stdout)?)
    }
}

/// The child's side of one type of job.
pub struct Handler {
    name: &'static str,
    serve: fn(File) -> Result<()>,
}

impl Handler {
    pub const fn of<J: Job>() -> Self {
        Self {
            name: J::NAME,
            serve: |file| {
                // Streamed, since a buffer that was freed would count towards the peak.
                let job: J = serde_json::from_reader(BufReader::new(file))?;
                Ok(serde_json::to_writer(io::stdout(), &job.perform()?)?)
            },
        }
    }
}

/// Performs the job in a file, whose extension is the job's name.
pub fn serve(path: &Path) -> Result<()> {
    let is_named = |job: &&Handler| path.extension().is_some_and(|name| name == job.name);
    let Some(handler) = sections::JOBS.iter().find(is_named) else {
        bail!("{} names no job", path.display());
    };
    (handler.serve)(File::open(path).with_context(|| format!("cannot read {}", path.display()))?)
}
