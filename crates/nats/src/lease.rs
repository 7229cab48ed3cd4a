//! How recently this server is known to have been in step with the log.
//!
//! The proof is a record of its own that has come back and been applied: all that the log had
//! acknowledged before it was sent has then been applied too. Asking JetStream for the log's end
//! would prove less, since a leader that is cut off goes on answering.

use std::time::{Duration, Instant};

use geogrant::Time;
use geogrant_store::Unavailable;
use geogrant_store::internal::{age, system_time};
use parking_lot::Mutex;

use crate::error::Trouble;

/// By both clocks, since the steady one stands still while a machine is suspended.
#[derive(Clone, Copy)]
pub struct Moment {
    pub steady: Instant,
    pub wall: Time,
}

impl Moment {
    pub fn now() -> Self {
        Self {
            steady: Instant::now(),
            wall: system_time(),
        }
    }

    fn age(self) -> Duration {
        self.steady.elapsed().max(age(self.wall))
    }
}

pub struct Lease {
    pub max_lag: Duration,
    state: Mutex<LeaseState>,
}

#[derive(Default)]
struct LeaseState {
    proved: Option<Moment>,
    /// What has gone wrong since.
    trouble: Option<Trouble>,
}

impl Lease {
    pub fn new(max_lag: Duration) -> Self {
        Self {
            max_lag,
            state: Mutex::default(),
        }
    }

    pub fn renew(&self, sent: Moment) {
        let mut state = self.state.lock();
        if (state.proved).is_none_or(|proved| proved.steady < sent.steady) {
            state.proved = Some(sent);
        }
        state.trouble = None;
    }

    /// Keeps a cause to give if the lease runs out. What an operator must mend says the most.
    pub fn note(&self, trouble: Trouble) {
        let noted = &mut self.state.lock().trouble;
        if noted.as_ref() != Some(&trouble) {
            tracing::debug!("trouble with the log: {trouble}");
        }
        if !matches!(
            (&noted, &trouble),
            (Some(Trouble::Lasting(_)), Trouble::Passing(_))
        ) {
            *noted = Some(trouble);
        }
    }

    pub fn trouble(&self) -> Option<Trouble> {
        self.state.lock().trouble.clone()
    }

    /// `None` until the first proof.
    pub fn lag(&self) -> Option<Duration> {
        let proved = self.state.lock().proved;
        proved.map(Moment::age)
    }

    pub fn holds(&self) -> bool {
        self.lag().is_some_and(|lag| lag <= self.max_lag)
    }

    pub fn check(&self) -> Result<(), Unavailable> {
        if self.holds() {
            return Ok(());
        }
        let cause = (self.trouble()).map_or_else(String::new, |trouble| format!(" ({trouble})"));
        Err(Unavailable::OutOfTouch(format!(
            "it may be more than {:?} behind, so it gives no answers{cause}",
            self.max_lag
        )))
    }
}

#[cfg(test)]
#[test]
fn time_spent_suspended_counts() {
    let lease = Lease::new(Duration::from_secs(600));
    assert!(!lease.holds());
    let mut sent = Moment::now();
    sent.wall = Time::from_unix_nanos(sent.wall.unix_nanos() - 601_000_000_000);
    lease.renew(sent);
    assert!(!lease.holds());
    std::thread::sleep(Duration::from_millis(1));
    lease.renew(Moment::now());
    lease.renew(sent);
    assert!(lease.holds());
}
