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

#[test]
fn two_repeat_filters_in_one_rule_keep_their_own_users() {
    assert_agreement(
        "social friend symmetric; policy p = [friend] <friend> [friend] located;",
        r#"{"op":"assign","policy":"p"}
        {"op":"checkin","user":"9","lat":0,"lon":0}
        {"op":"link","relation":"friend","from":"9","to":"9"}
        {"op":"checkout","user":"9"}"#,
    );
}
