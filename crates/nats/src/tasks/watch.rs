//! The task that renews the lease, and says when answers stop and resume.

use std::sync::Arc;
use std::time::Duration;

use geogrant_store::Unavailable;
use geogrant_store::internal::Entry;

use crate::node::Node;

/// A server that writes nothing proves itself in step this often within its limit on lag.
const PROOFS_PER_LEASE: u32 = 5;
const LONGEST_WATCH_PERIOD: Duration = Duration::from_millis(500);

pub async fn watch(node: Arc<Node>) {
    let proof_age = node.lease.max_lag / PROOFS_PER_LEASE;
    let mut said = Ok(());
    loop {
        let lag = node.lease.lag();
        if lag.is_none_or(|lag| lag >= proof_age) {
            let (writer, tick) = (Arc::clone(&node), Entry::tick(node.options.clock.now()));
            tokio::spawn(async move { drop(writer.append_entry(&tick).await) });
        }
        node.policies.reread();
        // Catching up passes through the policies of the past.
        let health = lag.map_or(Ok(()), |_| node.health());
        let kind = health.as_ref().map_err(std::mem::discriminant).copied();
        if std::mem::replace(&mut said, kind) != kind {
            match health {
                Ok(()) => tracing::info!("this server is in step with the log, and answers"),
                Err(fault @ Unavailable::OtherPolicies) => tracing::error!(
                    "{fault}: give it the log's, or POST /v1/policies/reload to put its own in the log"
                ),
                Err(fault) => tracing::error!("{fault}"),
            }
        }
        tokio::time::sleep(proof_age.min(LONGEST_WATCH_PERIOD)).await;
    }
}
