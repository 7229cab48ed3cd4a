//! OpenID AuthZEN Authorization API 1.0.

use serde_json::{Value, json};

use crate::client::{evaluation, user};
use crate::process::{Site, befriend, checkout};

const EVALUATION: &str = "/access/v1/evaluation";
const EVALUATIONS: &str = "/access/v1/evaluations";
const SUBJECTS: &str = "/access/v1/search/subject";
const RESOURCES: &str = "/access/v1/search/resource";
const ACTIONS: &str = "/access/v1/search/action";

fn with(mut request: Value, field: &str, value: Value) -> Value {
    request[field] = value;
    request
}

fn column(list: &Value, field: &str) -> Value {
    list.as_array()
        .unwrap()
        .iter()
        .map(|item| item[field].clone())
        .collect()
}

#[test]
fn an_evaluation_maps_to_a_check_and_a_type_to_a_tag() {
    let site = Site::new();
    let server = site.serve("");
    server
        .write(&json!({"op": "assign", "user": "bo", "permission": "diary", "policy": "friends"}));
    let ask = |request: Value| server.post(EVALUATION, &request).json();
    assert_eq!(
        ask(evaluation("bo", "ann", "diary")),
        json!({"decision": true})
    );
    for (owner, requester, permission) in [
        ("ann", "bo", "diary"),
        ("ann", "di", "default"),
        ("ann", "nobody", "default"),
        ("ann", "bo", "x"),
    ] {
        assert_eq!(
            ask(evaluation(owner, requester, permission)),
            json!({"decision": false})
        );
    }
    for side in ["subject", "resource"] {
        let typed = |kind, id| {
            ask(with(
                evaluation("ann", "ann", "default"),
                side,
                json!({"type": kind, "id": id}),
            ))["decision"]
                == true
        };
        assert_eq!(
            [
                typed("medic", "cy"),
                typed("medic", "bo"),
                typed("spaceship", "cy")
            ],
            [true, false, false]
        );
    }
    let extended = with(
        evaluation("ann", "bo", "default"),
        "subject",
        json!({"type": "user", "id": "bo", "properties": {"a": 1}}),
    );
    assert_eq!(
        ask(with(
            with(extended, "future", json!([1])),
            "context",
            json!({"ip": "x"})
        ))["decision"],
        true
    );
}

#[test]
fn a_declared_tag_named_user_must_be_carried() {
    let site = Site::new();
    site.write(
        "p.grant",
        &format!("tag user; {}", crate::process::POLICIES),
    );
    let server = site.serve("");
    server.write(&json!({"op": "tag", "user": "ann", "tag": "user"}));
    server.write(&json!({"op": "tag", "user": "bo", "tag": "user"}));
    assert!(server.check("ann", "bo") && !server.check("ann", "cy"));
}

#[test]
fn a_malformed_request_is_a_400_with_its_request_id() {
    let site = Site::new();
    let server = site.serve("");
    let (client, good) = (
        server.with("x-request-id", "abc 123"),
        evaluation("ann", "bo", "default"),
    );
    assert_eq!(
        client.post(EVALUATION, &good).headers["x-request-id"],
        "abc 123"
    );
    for (field, value, because) in [
        ("subject", Value::Null, "missing field `subject`"),
        ("action", json!({}), "missing field `name`"),
        ("resource", json!({"id": "ann"}), "missing field `type`"),
        (
            "resource",
            json!({"type": "user", "id": 7}),
            "expected a string",
        ),
        ("subject", json!(["user", "bo"]), "expected an object"),
        ("context", json!({"revision": "soon"}), "invalid type"),
    ] {
        let response = client.post(EVALUATION, &with(good.clone(), field, value));
        assert_eq!(response.headers["x-request-id"], "abc 123");
        response.fails(400, because);
    }
    for body in [
        "",
        "[]",
        "{",
        r#"{"action":{"name":"a"},"action":{"name":"b"}}"#,
    ] {
        client
            .send("POST", EVALUATION, body)
            .unwrap()
            .fails(400, "line 1");
    }
    client
        .with("content-type", "text/plain")
        .post(EVALUATION, &good)
        .fails(400, "Content-Type");
    client.get(EVALUATION).fails(405, "method");
    client
        .get("/access/v2/evaluation")
        .fails(404, "no such route");
}

#[test]
fn batches_take_defaults_and_follow_each_semantic() {
    let site = Site::new();
    let server = site.serve("");
    let batch = |requesters: &[&str], semantic: &str| {
        let items = requesters
            .iter()
            .map(|id| json!({"subject": user(id)}))
            .collect();
        let batch = with(evaluation("ann", "nobody", "default"), "evaluations", items);
        server.post(
            EVALUATIONS,
            &with(batch, "options", json!({"evaluations_semantic": semantic})),
        )
    };
    let decisions = |requesters, semantic| {
        column(
            &batch(requesters, semantic).json()["evaluations"],
            "decision",
        )
    };
    assert_eq!(
        decisions(&["bo", "di", "cy"], "execute_all"),
        json!([true, false, true])
    );
    assert_eq!(
        decisions(&["bo", "di", "cy"], "deny_on_first_deny"),
        json!([true, false])
    );
    assert_eq!(
        decisions(&["di", "bo", "cy"], "permit_on_first_permit"),
        json!([false, true])
    );
    assert_eq!(
        decisions(&["bo"; 100], "execute_all"),
        json!(vec![true; 100])
    );
    assert_eq!(batch(&[], "execute_all").json(), json!({"decision": false}));
    batch(&["bo"], "majority").fails(400, "majority");

    let faulty = json!({"subject": user("bo"), "action": {"name": "default"}, "evaluations": [{}, 7, {"resource": user("ann")}]});
    let answers = &server.post(EVALUATIONS, &faulty).json()["evaluations"];
    assert_eq!(column(answers, "decision"), json!([false, false, true]));
    assert_eq!(
        answers[0]["context"]["error"],
        json!({"status": 400, "message": "missing field `resource`"})
    );
}

#[test]
fn searches_agree_with_evaluations() {
    let site = Site::new();
    let server = site.serve("");
    server.write(&checkout("bo"));
    let search = |path, field, value: Value, permission| {
        server
            .post(
                path,
                &with(evaluation("ann", "ann", permission), field, value),
            )
            .json()["results"]
            .clone()
    };
    assert_eq!(
        search(SUBJECTS, "subject", json!({"type": "user"}), "photos"),
        json!([user("bo"), user("cy")])
    );
    assert_eq!(
        search(SUBJECTS, "subject", user("ignored"), "default"),
        json!([user("cy")])
    );
    assert_eq!(
        search(RESOURCES, "resource", json!({"type": "medic"}), "photos"),
        json!([{"type": "medic", "id": "cy"}])
    );
    assert_eq!(
        search(
            RESOURCES,
            "resource",
            json!({"type": "spaceship"}),
            "photos"
        ),
        json!([])
    );
    assert_eq!(
        search(
            SUBJECTS,
            "resource",
            json!({"type": "medic", "id": "ann"}),
            "photos"
        ),
        json!([])
    );
    assert_eq!(
        search(ACTIONS, "subject", user("cy"), ""),
        json!([{"name": "default"}, {"name": "photos"}])
    );
    assert_eq!(
        search(ACTIONS, "subject", user("bo"), ""),
        json!([{"name": "photos"}])
    );
    server
        .post(
            SUBJECTS,
            &with(
                evaluation("", "", "photos"),
                "resource",
                json!({"type": "user"}),
            ),
        )
        .fails(400, "`id`");
}

#[test]
fn pages_neither_skip_nor_repeat_while_the_list_changes() {
    let site = Site::new();
    let server = site.serve("--max-batch 20000");
    server.write(&befriend("ann", "di"));
    let page = |owner, page: Value| {
        server.post(
            SUBJECTS,
            &with(evaluation(owner, "", "photos"), "page", page),
        )
    };
    let first = page("ann", json!({"limit": 2})).json();
    assert_eq!(column(&first["results"], "id"), json!(["bo", "cy"]));
    server.write(&json!({"op": "remove_user", "user": "bo"}));
    let token = &first["page"]["next_token"];
    let last = json!({"page": {"next_token": "", "count": 1, "total": 2}, "results": [user("di")]});
    assert_eq!(page("ann", json!({"token": token})).json(), last);
    assert_eq!(
        page("ann", json!({"token": token, "limit": 2})).json(),
        last
    );
    page("ann", json!({"token": token, "limit": 3})).fails(400, "different search");
    page("cy", json!({"token": token})).fails(400, "different search");
    page("ann", json!({"token": "é7"})).fails(400, "not one that this server gave");

    let links: Vec<_> = (0..10_001)
        .map(|number| befriend("hub", &format!("{number:05}")))
        .collect();
    server.write(&json!({"op": "batch", "events": links}));
    let unasked = page("hub", Value::Null).json();
    assert_eq!(unasked["page"]["count"], 10_000);
    assert_eq!(
        page("hub", json!({"token": unasked["page"]["next_token"]})).json()["results"],
        json!([user("10000")])
    );
}

#[test]
fn a_question_waits_for_its_revision_or_fails() {
    let site = Site::new();
    let server = site.serve("");
    let at = |revision: u64| {
        server.post(
            EVALUATION,
            &with(
                evaluation("ann", "bo", "default"),
                "context",
                json!({"revision": revision}),
            ),
        )
    };
    at(1).fails(503, "revision 1 was asked for, and this server is at 0");
    let answer = std::thread::scope(|scope| {
        let waiting = scope.spawn(|| at(1));
        server.write(&checkout("bo"));
        waiting.join().unwrap()
    });
    assert_eq!(answer.headers["geogrant-revision"], "1");
    assert_eq!(answer.json()["decision"], false);
}

#[test]
fn a_question_over_the_budget_is_an_error_and_not_a_decision() {
    let site = Site::new();
    site.write(
        "p.grant",
        &crate::process::POLICIES.replace(
            "friends = <friend> req",
            "friends = atleast 2 <friend*> !req",
        ),
    );
    let server = site.serve("--budget 0");
    let request = evaluation("ann", "bo", "photos");
    for path in [EVALUATION, SUBJECTS, RESOURCES, ACTIONS] {
        server.post(path, &request).fails(500, "budget");
    }
    let batch = server
        .post(EVALUATIONS, &json!({"evaluations": [request]}))
        .json();
    assert_eq!(batch["evaluations"][0]["context"]["error"]["status"], 500);

    let mut stream = server.get("/v1/changes");
    server.write(&befriend("bo", "di"));
    assert_eq!(stream.event().unwrap().name, "resync");
}

#[test]
fn discovery_names_the_endpoints() {
    let site = Site::new();
    for (options, public) in [
        ("", None),
        (
            "--public-url https://pdp.example.com/",
            Some("https://pdp.example.com"),
        ),
    ] {
        let server = site.serve(options);
        let base = public.map_or(format!("http://{}", server.address), str::to_owned);
        let expected = json!({
            "policy_decision_point": base,
            "access_evaluation_endpoint": format!("{base}{EVALUATION}"),
            "access_evaluations_endpoint": format!("{base}{EVALUATIONS}"),
            "search_subject_endpoint": format!("{base}{SUBJECTS}"),
            "search_resource_endpoint": format!("{base}{RESOURCES}"),
            "search_action_endpoint": format!("{base}{ACTIONS}"),
        });
        assert_eq!(
            server.get("/.well-known/authzen-configuration").json(),
            expected
        );
    }
    assert!(
        site.refusal("--public-url pdp.example.com")
            .contains("public URL")
    );
}
