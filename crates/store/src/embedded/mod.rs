//! The log of a single process: one thread, which writes to SQLite or, without a folder, to nothing.

mod database;
mod disk;
mod folder;
mod writer;

use std::sync::{Arc, mpsc};
use std::thread::{self, JoinHandle};

use parking_lot::Mutex;

pub use self::disk::Disk;
pub use self::folder::Folder;
use self::writer::{Pending, Request, Writer};
use crate::entry::Entry;
use crate::log::{Log, LogStatistics, Reply, closed};
use crate::replica::Replica;
use crate::{Applied, Options, Unavailable, WriteError};

pub struct Embedded {
    requests: mpsc::Sender<Request>,
    statistics: Arc<Mutex<LogStatistics>>,
    thread: Mutex<Option<JoinHandle<()>>>,
}

impl Embedded {
    /// Starts the thread that feeds `replica`.
    pub fn start(
        replica: &Arc<Replica>,
        disk: Option<Disk>,
        options: &Options,
    ) -> Result<Self, WriteError> {
        let (requests, inbox) = mpsc::channel();
        let writer = Writer::new(Arc::clone(replica), disk, options.clone(), requests.clone());
        let statistics = Arc::clone(&writer.statistics);
        let thread = (thread::Builder::new().name("writer".into()))
            .spawn(move || writer.run(&inbox))
            .map_err(|error| Unavailable::Stopped(error.to_string()))?;
        Ok(Self {
            requests,
            statistics,
            thread: Mutex::new(Some(thread)),
        })
    }
}

impl Log for Embedded {
    fn append(&self, entry: Entry, reply: Reply<Applied>) {
        let sent = self
            .requests
            .send(Request::Append(Box::new(Pending { entry, reply })));
        if let Err(mpsc::SendError(Request::Append(pending))) = sent {
            (pending.reply)(Err(closed().into()));
        }
    }

    fn compact(&self, reply: Reply<u64>) {
        if let Err(mpsc::SendError(Request::Compact(reply))) =
            self.requests.send(Request::Compact(reply))
        {
            reply(Err(closed().into()));
        }
    }

    fn statistics(&self) -> LogStatistics {
        *self.statistics.lock()
    }

    fn close(&self) {
        drop(self.requests.send(Request::Close));
        if let Some(thread) = self.thread.lock().take() {
            drop(thread.join());
        }
    }
}

impl Drop for Embedded {
    fn drop(&mut self) {
        self.close();
    }
}
