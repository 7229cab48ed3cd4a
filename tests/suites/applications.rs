//! Suites of files with resources, declared permissions, pins, settings and `strict;`.

use geogrant::__suite::Outcome;
use geogrant::Bundle;

use crate::support::{assert_fails, assert_snapshot, folder_with, passed, run, run_against};

const POLICIES: &str = "
    strict;
    resource Post;
    kind Home;
    tag hidden;
    social author: Post -> user functional;
    pin home: Home;
    setting reach = 100m max 2km;
    policy close = !hidden & within(own.reach) : @req true;
    policy mine = <author> req;
    policy guests = @req at(inside / own.home);
    permission view on Post = close;
    permission visit = guests;
";

const FACTS: &str =
    "link author Post:1 to ann\ncheckin Post:1 at 50, 10\ncheckin bo at 50.01, 10\n";

fn run_strict(text: &str) -> Outcome {
    let folder = folder_with(&[
        (
            "late.jsonl",
            br#"{"op":"checkin","user":"zed","lat":1,"lon":1}"#,
        ),
        ("homes.csv", b"place,lat,lon\nhouse,50,10\n"),
    ]);
    run_against(
        &Bundle::load("posts", POLICIES).unwrap(),
        folder.path(),
        text,
    )
}

#[test]
fn every_statement() {
    let suite = format!(
        "{FACTS}checkin ann at 50, 10
        step Settings
          set reach of Post:1 to 1.2km
          set reach of Post:1 to 1000
          reject set reach of Post:1 to 2.001km because \"from 0 to 2000\"
          unset reach of Post:1
        step Tags and assignments
          tag Post:1, bo as hidden
          assign mine to every Post for view
          assign close to Post:1 for view
          untag Post:1 as hidden
          checkout Post:1
          unassign from Post:1 for view
          unassign from every Post for view
        step Circles and pins
          place house is Home at 50.011, 10 radius 120m
          link home ann to house
          audience ann for visit = bo
          place house is Home at 50.011, 10 radius 100m
          unlink home ann from house
        step Creating and removing
          resource Post:2
          checkin Post:2 at 50, 10
          reject resource cy because \"is not a resource\"
          reject remove_user Post:2 because \"is a resource\"
          remove_resource Post:2
          deny ann to see Post:2 for view
        "
    );
    assert_snapshot("suite_format", "applications", &passed(run_strict(&suite)));
}

#[test]
fn only_the_worded_starting_facts_create_those_whom_they_name() {
    passed(run_strict(
        "place house is Home\nlink home a to house\ntag b as hidden\nset reach of Post:c to 1m\ncheckout d
        assign mine to Post:e for view\ndeny a, b, d to see Post:c, Post:e for view
        reject tag zed as hidden because \"unknown user\"",
    ));
    passed(run_strict(
        "reject checkin Post:9 at 1, 1 because \"unknown resource\"",
    ));
    for (lines, cause) in [
        ("step One\ntag zed as hidden", "unknown user \"zed\""),
        (
            "{\"op\":\"tag\",\"user\":\"zed\",\"tag\":\"hidden\"}\nstep One",
            "unknown user \"zed\"",
        ),
        ("include late.jsonl\nstep One", "unknown user \"zed\""),
        (
            "untag zed as hidden\ndeny zed to see ann for visit",
            "no earlier line creates the user zed",
        ),
        (
            "place house is Home\nlink home ann to house\ndeny house to see ann for visit",
            "creates the user house",
        ),
        (
            "include homes.csv as Home\ninclude homes.csv\nstep One",
            "would lose its kind",
        ),
    ] {
        assert_fails(&run_strict(&format!("{FACTS}{lines}")), cause);
    }
}

#[test]
fn a_denial_cannot_pass_by_a_slip() {
    for (line, cause) in [
        (
            "deny bo to see Post:1 for veiw",
            "veiw is not declared; did you mean view?",
        ),
        (
            "deny bo to see ann",
            "default is not declared; write `for` and one of view, visit",
        ),
        (
            "deny Post:1 to see bo for view",
            "view is not declared on user",
        ),
        (
            "audience Post:1 for visit = nobody",
            "visit is not declared on Post",
        ),
        (
            "deny bo to see Post:2 for view",
            "creates the resource Post:2",
        ),
        ("set reach of bo to 2mi", "expected a distance"),
        ("place x at 1, 1 radius -5m", "expected a distance"),
    ] {
        assert_fails(&run_strict(&format!("{FACTS}{line}")), cause);
    }
}

#[test]
fn every_is_still_an_id() {
    passed(run("place a\nlink friend every to bo\ncheckin every, bo at a
        assign friend_here to every\nassign friend_here to every for x\nassign friend_here to every, bo for y
        visible bo = every\nvisible every for x = nobody\nvisible every for y = bo"));
}
