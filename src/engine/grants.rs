//! Listing every grant.

use std::num::NonZeroUsize;
use std::sync::Mutex;
use std::thread;

use crate::facts::{PermissionId, UserId};
use crate::{Engine, Grant, OverBudget};

/// Enough owners to outweigh taking a lock, and few enough to share the work out evenly.
const OWNERS_PER_TASK: usize = 256;

/// Some owners' grants under one permission.
struct Task<'engine, 'owners> {
    permission: (&'engine str, PermissionId),
    owners: &'owners [(&'engine str, UserId)],
    grants: Result<Vec<Grant<'engine>>, OverBudget>,
}

impl Engine {
    /// Every grant, sorted by permission, owner and requester. With many owners it uses several
    /// threads; see [`Self::set_threads`].
    ///
    /// # Errors
    ///
    /// Some owner's audience is over the budget, which applies to each on its own.
    pub fn grants(&self) -> Result<Vec<Grant<'_>>, OverBudget> {
        let users = &self.facts.users;
        let mut owners = Vec::from_iter(users.iter().map(|id| (users.names.name(id), id)));
        owners.sort_unstable();
        let mut tasks: Vec<Task<'_, '_>> = (self.sorted_permissions().into_iter())
            .flat_map(|permission| {
                owners.chunks(OWNERS_PER_TASK).map(move |owners| Task {
                    permission,
                    owners,
                    grants: Ok(Vec::new()),
                })
            })
            .collect();

        let helpers = match owners.len() / OWNERS_PER_TASK {
            0 | 1 => 0,
            most => {
                self.threads
                    .or_else(|| thread::available_parallelism().ok())
                    .map_or(1, NonZeroUsize::get)
                    .min(most)
                    - 1
            }
        };
        let queue = Mutex::new(tasks.iter_mut());
        let work = || {
            while let Some(task) = queue.lock().ok().and_then(|mut queue| queue.next()) {
                task.grants = self.grants_of(task.permission, task.owners);
                if let (Err(_), Ok(mut queue)) = (&task.grants, queue.lock()) {
                    queue.by_ref().for_each(drop);
                }
            }
        };
        thread::scope(|scope| {
            for _ in 0..helpers {
                // If no thread can be had, this one does the work.
                drop(thread::Builder::new().spawn_scoped(scope, work));
            }
            work();
        });

        let parts: Vec<Vec<Grant<'_>>> = tasks
            .into_iter()
            .map(|task| task.grants)
            .collect::<Result<_, _>>()?;
        Ok(parts.concat())
    }

    fn grants_of<'a>(
        &'a self,
        (permission, id): (&'a str, PermissionId),
        owners: &[(&'a str, UserId)],
    ) -> Result<Vec<Grant<'a>>, OverBudget> {
        let mut grants = Vec::new();
        for &(owner, user) in owners {
            grants.extend(
                self.audience_of(user, id)?
                    .into_iter()
                    .map(|requester| Grant {
                        permission,
                        owner,
                        requester,
                    }),
            );
        }
        Ok(grants)
    }

    /// Sets how many threads [`Self::grants`] may use, in place of one for each core.
    pub fn set_threads(&mut self, threads: NonZeroUsize) {
        self.threads = Some(threads);
    }
}
