//! Resources, declared permissions and strict files.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::client::{Client, Mirror, user};
use crate::process::{Site, befriend, checkin};

pub const POLICIES: &str = "\
strict;
resource Post, Circle;
kind Home;
tag medic, paused;
social friend symmetric;
social member: Circle -> user;
social author: Post -> user functional;
pin home: Home;
setting radius = 500m max 5km;
policy nearby = within(own.radius) : <friend> req & !at(own.home);
policy friends = <friend> req;
policy readers = <author><friend> req;
policy members = <member> req;
permission precise = nearby;
permission view on Post = readers;
permission view on Circle, user;
permission share on Post = readers;
forbid hidden = paused;
";

/// Bo is 1,112 m from ann, who shows herself within 2 km. Cy is as near, but is at her own home.
const FACTS: &str = r#"{"op":"user","user":"ann"}
{"op":"user","user":"bo"}
{"op":"user","user":"cy"}
{"op":"user","user":"17"}
{"op":"resource","resource":"Post:17"}
{"op":"resource","resource":"Post:"}
{"op":"resource","resource":"Post:a:b"}
{"op":"resource","resource":"Circle:17"}
{"op":"place","place":"house","kind":"Home","lat":51,"lon":-114,"radius":30}
{"op":"link","relation":"friend","from":"ann","to":"bo"}
{"op":"link","relation":"friend","from":"ann","to":"cy"}
{"op":"link","relation":"friend","from":"17","to":"cy"}
{"op":"link","relation":"author","from":"Post:17","to":"ann"}
{"op":"link","relation":"author","from":"Post:","to":"ann"}
{"op":"link","relation":"author","from":"Post:a:b","to":"ann"}
{"op":"link","relation":"member","from":"Circle:17","to":"ann"}
{"op":"link","relation":"home","from":"cy","to":"house"}
{"op":"tag","resource":"Post:17","tag":"medic"}
{"op":"tag","user":"cy","tag":"medic"}
{"op":"set","user":"ann","setting":"radius","value":2000}
{"op":"assign","type":"Circle","permission":"view","policy":"members"}
{"op":"assign","permission":"view","policy":"friends"}
{"op":"checkin","user":"ann","lat":51.001,"lon":-114}
{"op":"checkin","user":"bo","lat":51.011,"lon":-114}
{"op":"checkin","user":"cy","place":"house"}
"#;

/// Gives a site facts of every kind that format 1 lacks.
pub fn furnish(site: &Site) {
    site.write("p.grant", POLICIES);
    site.write("start.jsonl", FACTS);
}

fn furnished() -> Site {
    let site = Site::new();
    furnish(&site);
    site
}

/// The grants of a furnished site.
pub fn first_grants() -> BTreeSet<String> {
    let of_people = [
        "precise ann bo",
        "precise ann cy",
        "view 17 cy",
        "view Circle:17 ann",
        "view ann bo",
        "view ann cy",
        "view bo ann",
        "view cy 17",
        "view cy ann",
    ];
    let mut grants = BTreeSet::from(of_people.map(String::from));
    for permission in ["share", "view"] {
        for post in ["Post:", "Post:17", "Post:a:b"] {
            grants.extend(["bo", "cy"].map(|reader| format!("{permission} {post} {reader}")));
        }
    }
    grants
}

/// The list that starts a stream.
pub fn listed(server: &Client, filter: &str) -> BTreeSet<String> {
    let mut mirror = Mirror::default();
    mirror.synchronise(&mut server.get(&format!("/v1/changes?grants=true{filter}")));
    mirror.grants
}

fn entity(kind: &str, id: &str) -> Value {
    json!({"type": kind, "id": id})
}

fn viewing(subject: Value, resource: Value) -> Value {
    json!({"subject": subject, "action": {"name": "view"}, "resource": resource})
}

#[track_caller]
fn search(server: &Client, sought: &str, request: &Value) -> Value {
    let path = format!("/access/v1/search/{sought}");
    server.post(&path, request).json()["results"].take()
}

#[track_caller]
fn reload(site: &Site, server: &Client, policies: &str) {
    site.write("p.grant", policies);
    server.post("/v1/policies/reload", &json!({})).json();
}

#[test]
fn a_resource_has_one_spelling_in_authzen() {
    let site = furnished();
    let server = site.serve("");
    let cases = [
        (entity("Post", "17"), user("bo"), true),
        (entity("Post", "17"), entity("medic", "cy"), true),
        (entity("Post", "a:b"), user("bo"), true),
        (entity("Circle", "17"), user("ann"), true),
        (entity("Circle", "17"), user("bo"), false),
        (user("17"), user("cy"), true),
        (user("17"), user("bo"), false),
        (user("Post:17"), user("bo"), false),
        (entity("medic", "Post:17"), user("bo"), false),
        (entity("Post", "Post:17"), user("bo"), false),
        (entity("Circle", "Post:17"), user("bo"), false),
        (entity("Post:a", "b"), user("bo"), false),
        (entity("post", "17"), user("bo"), false),
        (entity("Post", "ann"), user("bo"), false),
        (user("cy"), entity("Post", "17"), false),
    ];
    let mut questions = Vec::new();
    for (owner, requester, allowed) in &cases {
        let question = viewing(requester.clone(), owner.clone());
        let answer = server.post("/access/v1/evaluation", &question).json();
        assert_eq!(answer["decision"], *allowed, "{question}");
        let sought = json!({"type": requester["type"]});
        let audience = search(&server, "subject", &viewing(sought, owner.clone()));
        assert_eq!(
            audience.as_array().unwrap().contains(requester),
            *allowed,
            "{question}"
        );
        let sought = json!({"type": owner["type"]});
        let visible = search(&server, "resource", &viewing(requester.clone(), sought));
        assert_eq!(
            visible.as_array().unwrap().contains(owner),
            *allowed,
            "{question}"
        );
        assert_eq!(
            search(&server, "action", &question) != json!([]),
            *allowed,
            "{question}"
        );
        questions.push(question);
    }
    let answers = server.post("/access/v1/evaluations", &json!({"evaluations": questions}));
    let expected = cases.map(|(_, _, allowed)| json!({"decision": allowed}));
    assert_eq!(answers.json()["evaluations"], json!(expected));
}

#[test]
fn a_resource_is_never_a_subject() {
    let site = furnished();
    let server = site.serve("");
    server.write(&befriend("cy", "Post:17"));
    for subject in [
        entity("Post", "17"),
        user("Post:17"),
        entity("medic", "Post:17"),
    ] {
        let question = viewing(subject.clone(), user("cy"));
        assert_eq!(
            server.post("/access/v1/evaluation", &question).json()["decision"],
            false
        );
        assert_eq!(search(&server, "resource", &question), json!([]));
    }
    let audience = |kind| {
        search(
            &server,
            "subject",
            &viewing(json!({"type": kind}), user("cy")),
        )
    };
    assert_eq!(audience("user"), json!([user("17"), user("ann")]));
    assert_eq!(
        [audience("Post"), audience("medic")],
        [json!([]), json!([])]
    );
}

#[test]
fn searches_give_ids_without_their_type() {
    let site = furnished();
    let server = site.serve("");
    let by_type = |kind| viewing(user("cy"), json!({"type": kind}));
    assert_eq!(
        search(&server, "resource", &by_type("user")),
        json!([user("17"), user("ann")])
    );
    assert_eq!(search(&server, "resource", &by_type("medic")), json!([]));

    let (mut request, mut token) = (by_type("Post"), json!(""));
    for id in ["", "17", "a:b"] {
        request["page"] = json!({"limit": 1, "token": token});
        let mut answer = server.post("/access/v1/search/resource", &request).json();
        assert_eq!(answer["results"], json!([entity("Post", id)]));
        token = answer["page"]["next_token"].take();
    }
    assert_eq!(token, "");

    let between = json!({"subject": user("bo"), "resource": entity("Post", "17")});
    assert_eq!(
        search(&server, "action", &between),
        json!([{"name": "share"}, {"name": "view"}])
    );
}

#[test]
fn the_list_has_resources_as_owners_through_restarts_and_compaction() {
    let site = furnished();
    let server = site.serve("--data store");
    let mut expected = first_grants();
    assert_eq!(listed(&server, ""), expected);
    assert_eq!(
        Vec::from_iter(listed(&server, "&owner=Circle:17")),
        ["view Circle:17 ann"]
    );
    assert!(listed(&server, "&requester=bo").contains("view Post:17 bo"));
    assert!(listed(&server, "&requester=Post:17").is_empty());

    server.write(&json!({"op": "tag", "resource": "Post:17", "tag": "paused"}));
    server.write(&json!({"op": "unset", "user": "ann", "setting": "radius"}));
    expected.retain(|grant| !grant.contains("Post:17") && grant != "precise ann bo");
    drop(server);
    let server = site.serve("--data store");
    assert_eq!(listed(&server, ""), expected);
    server.post("/v1/compact", &json!({})).json();
    drop(server);
    let server = site.serve("--data store");
    assert_eq!(listed(&server, ""), expected);
    (server.post("/v1/events", &checkin("di", "house"))).fails(400, "di");
}

#[test]
fn a_reload_that_declares_a_type_turns_users_into_resources() {
    let site = Site::new();
    let server = site.serve("--data store");
    server.write(&befriend("di", "Post:17"));
    let (mut stream, mut mirror) = (server.get("/v1/changes?grants=true"), Mirror::default());
    mirror.synchronise(&mut stream);
    let with_users = mirror.grants.clone();
    assert!(with_users.contains("photos di Post:17") && with_users.contains("photos Post:17 di"));

    reload(
        &site,
        &server,
        &format!("resource Post;\n{}", crate::process::POLICIES),
    );
    mirror.take(&stream.event().unwrap());
    let mut without = with_users.clone();
    without.retain(|grant| !grant.contains("Post:17"));
    assert_eq!(
        (&mirror.grants, listed(&server, "")),
        (&without, without.clone())
    );
    (server.post("/v1/events", &checkin("Post:17", "cafe"))).fails(400, "resource");

    site.write("p.grant", crate::process::POLICIES);
    (server.post("/v1/policies/reload", &json!({}))).fails(422, "would become a user");
    assert_eq!(listed(&server, ""), without);
}

#[test]
fn the_default_ttl_ends_no_check_in_of_a_resource() {
    let site = Site::new();
    site.write("p.grant", "resource Post; policy here = coloc : @req true;");
    let start = [
        json!({"op": "assign", "type": "Post", "policy": "here"}),
        json!({"op": "checkin", "resource": "Post:1", "lat": 1, "lon": 2, "time": 0}),
        json!({"op": "checkin", "user": "ann", "lat": 1, "lon": 2, "time": 0}),
    ];
    site.write(
        "start.jsonl",
        &start.map(|event| format!("{event}\n")).concat(),
    );
    let server = site.serve("--clock events --checkin-ttl 1h");
    server.write(&json!({"op": "checkin", "resource": "Post:2", "lat": 1, "lon": 2, "time": 1}));
    server.write(&json!({"op": "checkin", "user": "bo", "lat": 1, "lon": 2, "time": 1}));
    server.write(&json!({"op": "checkin", "user": "cy", "lat": 1, "lon": 2, "time": 7200}));
    assert_eq!(
        Vec::from_iter(listed(&server, "")),
        ["default Post:1 cy", "default Post:2 cy", "default cy cy"]
    );
}

const ONE_POLICY: &str = "social friend symmetric; policy friends = <friend> req;\n";

fn with_one_policy(addition: &str) -> Site {
    let site = Site::new();
    site.write("p.grant", &format!("{ONE_POLICY}{addition}"));
    site.write("start.jsonl", "");
    site.write("friends.csv", "from,to\nann,bo\n");
    site
}

#[test]
fn the_only_policy_is_not_assigned_under_a_strict_file_or_permissions_nor_by_a_reload() {
    for addition in ["strict;", "permission default;"] {
        let site = with_one_policy(addition);
        let server = site.serve("--links friend=friends.csv");
        assert!(!server.check("ann", "bo"));
        reload(&site, &server, ONE_POLICY);
        assert!(!server.check("ann", "bo"));
        assert!(
            server
                .log()
                .contains("send an `assign` event with `friends`")
        );

        let site = with_one_policy(addition);
        assert!(
            site.serve("--links friend=friends.csv --policy friends")
                .check("ann", "bo")
        );
    }
}

#[test]
fn the_only_policy_stays_assigned_until_an_event_takes_it_back() {
    let site = with_one_policy("");
    let server = site.serve("--links friend=friends.csv");
    reload(&site, &server, &format!("strict; {ONE_POLICY}"));
    assert!(server.check("ann", "bo"));
    assert!(
        server
            .log()
            .contains("`friends` stays assigned to every user")
    );

    let with_permission = format!("{ONE_POLICY} permission view = friends;");
    site.write("p.grant", &with_permission);
    (server.post("/v1/policies/reload", &json!({}))).fails(422, "default");
    server.write(&json!({"op": "unassign"}));
    reload(&site, &server, &with_permission);
    assert_eq!(
        Vec::from_iter(listed(&server, "")),
        ["view ann bo", "view bo ann"]
    );
}
