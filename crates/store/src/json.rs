//! The JSON that stores and logs hold.

use serde::Serialize;

/// For values whose maps have only text keys.
#[expect(
    clippy::expect_used,
    reason = "our types have only text keys, and a vector takes every write"
)]
pub fn to_json(value: &impl Serialize) -> Vec<u8> {
    serde_json::to_vec(value).expect("it serializes")
}
