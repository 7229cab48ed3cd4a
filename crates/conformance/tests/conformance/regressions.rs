//! Scenarios kept as a failing property test prints them.

use crate::scenario::assert_agreement;

#[test]
fn a_batch_that_fails_late_restores_a_removed_user_and_the_clock() {
    assert_agreement(
        include_str!("../../policies/pitfalls.grant"),
        r#"{"op":"assign","policy":"here"}
        {"op":"checkin","user":"a","place":"p","lat":1,"lon":2,"time":10,"ttl":5}
        {"op":"batch","time":20,"events":[{"op":"remove_user","user":"a"},
            {"op":"remove_place","place":"p"},{"op":"checkin","user":"b","place":"p"}]}
        {"op":"checkout","user":"a","time":9}
        {"op":"tick","time":15}"#,
    );
}
