//! `verify` and `diff`.

use serde_json::Value;

use crate::support::{Folder, POLICIES, Run, assert_snapshot};

const DECLARATIONS: &str = "spatial links;\nspatial next;\n";
const CLAIMS: &str = r#"assert symmetric(-links / links);
assert transitive(next);
assert material_proximity(coloc | -links / links);
assert transitive(within(100m));
assert implies("a" / next / "a", coloc);
"#;

fn folder() -> Folder {
    let folder = Folder::new();
    folder.write("claims.grant", format!("{DECLARATIONS}{CLAIMS}"));
    folder.write(
        "open.grant",
        format!("{DECLARATIONS}{}", CLAIMS.lines().last().unwrap()),
    );
    folder
}

#[test]
fn assertions() {
    let folder = folder();
    folder.write("places.csv", "place\nhall\nlab\nyard\n");
    folder.write("next.csv", "from,to\nhall,lab\nlab,yard\n");
    let facts = "--places places.csv --links next=next.csv";
    let commands = [
        "verify claims.grant",
        "verify claims.grant --format jsonl",
        &format!("verify claims.grant {facts} --links links=doors.csv --format jsonl"),
        &format!("verify open.grant {facts}"),
        "verify open.grant --require-proofs",
        "compile open.grant --require-proofs",
        "grants open.grant --require-proofs",
    ];
    assert_snapshot("verify", &folder.transcript(&commands));
}

#[test]
fn replay_accepts_every_counterexample() {
    let folder = folder();
    folder.write("map.grant", format!("{DECLARATIONS}policy p = next;"));
    let report = folder.run("verify claims.grant --format jsonl").stdout;
    let lines = report
        .lines()
        .map(|line| serde_json::from_str::<Value>(line).unwrap());
    let refuted = Vec::from_iter(lines.filter(|line| line["verdict"] == "refuted"));
    assert_eq!(refuted.len(), 3);
    for line in refuted {
        let events = line["counterexample"]["events"].as_array().unwrap();
        folder.write(
            "map.jsonl",
            String::from_iter(events.iter().map(|it| format!("{it}\n"))),
        );
        folder
            .run("replay map.grant --events map.jsonl")
            .quiet_output();
    }
}

#[test]
fn classification() {
    let folder = folder();
    let text = "spatial encloses injective acyclic;\nrelation _holds = encloses*;\npolicy near = within(50m);\n";
    folder.write("plain.grant", text);
    folder.write("empty.grant", "");
    let commands = [
        "verify plain.grant",
        "verify p.grant --format jsonl",
        "verify empty.grant",
    ];
    assert_snapshot("verify_classification", &folder.transcript(&commands));
}

#[test]
fn the_bound_of_a_comparison_grows_with_the_counts() {
    let folder = folder();
    for count in [5, 6] {
        let text = format!("social friend; policy p = atleast {count} <friend> <friend> req;");
        folder.write(&format!("{count}.grant"), text);
    }
    assert_eq!(folder.run("diff 5.grant 6.grant --max-users 4").status, 0);
    let run = folder.run("diff 5.grant 6.grant");
    assert!(
        run.status == 1 && run.stdout.contains("requester loses access"),
        "{run:?}"
    );
}

#[test]
fn differences() {
    let folder = folder();
    let wider = POLICIES.replace("coloc : <friend>", "door : <friend | friend / friend>");
    folder.write(
        "new.grant",
        wider.replace("@req medic", "@req (medic & senior)") + "tag senior;",
    );
    folder.write("more.grant", format!("{POLICIES}policy extra = coloc;"));
    folder.write("one_way.grant", "social knows; policy old = <knows> req;");
    folder.write(
        "two_way.grant",
        "tag t; social knows symmetric; policy new = <knows> req;",
    );
    folder.write("seniors.csv", "user\ncy\n");
    let commands = [
        "diff p.grant new.grant",
        "diff p.grant more.grant --format jsonl",
        "diff p.grant p.grant --policy friend_here --max-users 5",
        "diff one_way.grant two_way.grant --format jsonl",
        "diff one_way.grant two_way.grant --links knows=friends.csv",
        "diff p.grant new.grant FACTS",
        "diff p.grant new.grant FACTS --policy medic_next_door --format jsonl",
        "diff p.grant new.grant FACTS --policy medic_next_door --tags senior=seniors.csv",
        "diff p.grant one_way.grant",
        "diff p.grant new.grant --policy typo",
    ];
    assert_snapshot("diff", &folder.transcript(&commands));
}

/// `diff` of two files with these texts.
fn diff(folder: &Folder, [old, new]: [&str; 2], options: &str) -> Run {
    folder.write("old.grant", old);
    folder.write("new.grant", new);
    folder.run(format!("diff old.grant new.grant {options}").trim_end())
}

#[test]
fn a_changed_radius_is_found_however_many_others_there_are() {
    let old = "kind A; policy p = (within(1m) | within(2m) | within(3m) | within(4m)) / A | within(500m);";
    let run = diff(&folder(), [old, &old.replace("500m", "5km")], "");
    assert_eq!(run.status, 1, "{run:?}");
    assert!(run.stdout.contains("requester gains access"), "{run:?}");
    assert!(run.stdout.contains("no world found where anyone loses"));
}

#[test]
fn a_comparison_with_no_answer_does_not_pass_for_no_difference() {
    let folder = folder();
    let texts = ["policy p = within(100m);", "policy p = within(100.001m);"];
    let run = diff(&folder, texts, "--format jsonl");
    let verdict = |line| serde_json::from_str::<Value>(line).unwrap()["verdict"].take();
    let verdicts = Vec::from_iter(run.stdout.lines().map(verdict));
    assert_eq!(verdicts, ["unknown", "none"]);
    assert_eq!(run.status, 2);

    let redundant = "policy p = within(100m) | within(50m) | inside;";
    assert_eq!(diff(&folder, [texts[0], redundant], "").status, 0);

    // Each `bind` multiplies the search by the number of users.
    let heavy = format!("social f; policy p = {} req;", "bind x. <f>".repeat(6));
    let reordered = heavy.replace("req;", "(req | req);");
    let run = diff(&folder, [&heavy, &reordered], "--max-users 16");
    assert!(run.status == 2 && run.stdout.contains("stopped"), "{run:?}");
    assert_eq!(diff(&folder, [&heavy, &heavy], "--max-users 16").status, 0);
}

#[test]
fn a_policy_that_outgrows_the_bound_hides_no_change() {
    let old = "social f; tag paused; policy p = atleast 10 <f> <f> req;";
    let run = diff(
        &folder(),
        [old, &format!("{old} forbid away = paused;")],
        "",
    );
    let lines = Vec::from_iter(run.stdout.lines());
    assert!(
        lines[0].starts_with("p: no world found where anyone gains"),
        "{run:?}"
    );
    assert!(
        lines[1].starts_with("p: unknown whether anyone loses access; the counts"),
        "{run:?}"
    );
    assert_eq!(run.status, 2);
}

#[test]
fn each_version_reads_the_facts_for_itself() {
    let folder = folder();
    folder.write("f.csv", "from,to\nann,bo\nann,cy\n");
    let old = "social f symmetric; policy p = !<f> req;";
    let new = old.replace(" symmetric", "");
    assert_eq!(
        diff(&folder, [old, &new], "--links f=f.csv").stdout,
        "+ ann could now see bo\n+ ann could now see cy\n2 gained, 0 lost\n"
    );

    folder.write("places.csv", "place\nann\nbo\ncy\n");
    let texts = [
        "spatial f; policy p = f;",
        "spatial f functional; policy p = f;",
    ];
    let run = diff(&folder, texts, "--places places.csv --links f=f.csv");
    assert_eq!(run.status, 2);
    assert!(run.stderr.contains("f.csv:3: NEW refuses"), "{run:?}");
}

#[test]
fn an_assertion_with_escapes_and_comments_is_quoted_and_checked_as_written() {
    let folder = folder();
    let claim = r#"implies("a\n\u{202e}\"//", next)"#;
    let text = format!("{DECLARATIONS}assert {};", claim.replace(' ', " // why\r"));
    folder.write("odd.grant", text);
    folder.write("map.jsonl", r#"{"op":"place","place":"a\n\u202e\"//"}"#);
    let run = folder.run("verify odd.grant --events map.jsonl --format jsonl");
    let line: Value = serde_json::from_str(&run.stdout).unwrap();
    assert_eq!(line["assertion"], claim);
    assert_eq!(line["facts"]["holds"], false);
    assert!(run.status == 1 && !run.stderr.contains("not replayed"));
}

const POSTS: &str = "\
strict;
resource Post;
kind Home;
spatial next;
social author: Post -> user functional;
social blocks;
pin home: Home;
setting radius = 100m max 1km;
policy mine = <author> req;
policy close = within(own.radius) : @req !at(own.home);
permission edit on Post = mine;
permission view on user, Post = close;
forbid blocked for view = <blocks> req;
";

#[test]
fn assertions_on_policies_stand_among_the_others() {
    let folder = folder();
    let claims = "\
assert implies(mine, Post);
assert symmetric(next);
assert implies(close, within(100m));
assert never(atleast 9 <blocks> true);
";
    folder.write("posts.grant", format!("{POSTS}{claims}"));
    folder.write(
        "open.grant",
        format!("{POSTS}{}", claims.lines().last().unwrap()),
    );
    folder.write("places.csv", "place\nPost:1\nyard\n");
    folder.write("next.csv", "from,to\nPost:1,yard\n");
    let blocks = String::from_iter((1..=9).map(|number| format!("ann,u{number}\n")));
    folder.write("blocks.csv", format!("from,to\n{blocks}"));
    let commands = [
        "verify posts.grant",
        "verify posts.grant --format jsonl --places places.csv --links next=next.csv",
        "verify open.grant",
        "verify open.grant --require-proofs",
        "verify open.grant --links blocks=blocks.csv",
    ];
    assert_snapshot("verify_policies", &folder.transcript(&commands));
}

#[test]
fn a_relation_that_reads_a_setting_is_not_classified() {
    let folder = folder();
    folder.write(
        "near.grant",
        "setting radius = 1m max 5m; policy near = within(own.radius);",
    );
    assert_eq!(
        folder.run("verify near.grant").quiet_output(),
        "policy near\n  not classified: it reads a setting, so what it relates differs from owner to owner\n\
         policy near is not pure, not identity independent, not topology based\n"
    );
}

/// What a search finds, each line as its subject and its change or verdict.
fn findings(folder: &Folder, texts: [&str; 2]) -> Vec<String> {
    let run = diff(folder, texts, "--format jsonl");
    let lines = run
        .stdout
        .lines()
        .map(|line| serde_json::from_str::<Value>(line).unwrap());
    let found = Vec::from_iter(lines.filter(|line| line["verdict"] != "none").map(|line| {
        let last = if line["verdict"] == "found" {
            "change"
        } else {
            "verdict"
        };
        let words = ["declaration", "policy", "permission", last].map(|key| line[key].as_str());
        Vec::from_iter(words.into_iter().flatten()).join(" ")
    }));
    assert_eq!(run.status, i32::from(!found.is_empty()), "{run:?}");
    found
}

#[test]
fn every_change_that_can_change_a_grant_is_a_difference() {
    let folder = folder();
    let changes: [(&str, &str, &[&str]); 13] = [
        ("<blocks> req;", "<blocks> req;", &[]),
        ("<blocks> req;", "@req <-blocks> own;", &[]),
        (
            "forbid",
            "// forbid",
            &["mine view grant", "close view grant", "view grant"],
        ),
        (
            "<blocks> req;",
            "<blocks | -blocks> req;",
            &["mine view revoke", "close view revoke", "view revoke"],
        ),
        (
            "for view",
            "for view, edit",
            &["mine edit revoke", "close edit revoke", "edit revoke"],
        ),
        ("Post = mine", "Post", &["edit revoke"]),
        (
            "Post = mine",
            "Post = close",
            &["edit grant", "edit revoke"],
        ),
        ("user, Post", "Post", &["view revoke", "view changed"]),
        (
            "= 100m",
            "= 200m",
            &["close edit grant", "view grant", "radius changed"],
        ),
        (
            "max 1km",
            "max 2km",
            &["close edit grant", "view grant", "radius changed"],
        ),
        (" functional", "", &["author changed"]),
        ("home: Home", "home", &["home changed"]),
        ("strict;", "", &["strict removed"]),
    ];
    for (before, after, expected) in changes {
        let new = POSTS.replace(before, after);
        assert_eq!(
            findings(&folder, [POSTS, &new]),
            expected,
            "{before} to {after}"
        );
    }

    let only = "social friend; policy p = <friend> req;";
    let additions: [(&str, &[&str]); 5] = [
        ("strict;", &["default revoke", "strict added"]),
        ("permission default = p;", &["default added"]),
        (
            "permission view = p;",
            &["view grant", "default revoke", "view added"],
        ),
        ("resource Post;", &["p revoke", "Post added"]),
        ("forbid f = own & req;", &["p revoke"]),
    ];
    for (added, expected) in additions {
        assert_eq!(
            findings(&folder, [only, &format!("{only} {added}")]),
            expected,
            "{added}"
        );
    }
}

#[test]
fn a_condition_may_move_into_a_prohibition_and_a_relation_become_a_pin() {
    let folder = folder();
    let old = "social friend; social blocks; policy p = <friend> req & !<blocks> req;";
    let new = "social friend; social blocks; policy p = <friend> req; forbid f = <blocks> req;";
    assert_eq!(findings(&folder, [old, new]), [""; 0]);
    let texts = [
        "social home; policy p = <home> (coloc : @req true);",
        "pin home; policy p = @req at(own.home);",
    ];
    assert_eq!(
        findings(&folder, texts),
        ["p grant", "p revoke", "home changed"]
    );
}

#[test]
fn differences_in_permissions_and_types() {
    let folder = folder();
    folder.write("posts.grant", POSTS);
    folder.write("wider.grant", POSTS.replace("max 1km", "max 2km"));
    let users = "social author; tag hidden; policy mine = <author> req | <-author> req;";
    folder.write("users.grant", users);
    folder.write("strict.grant", format!("strict; {users}"));
    let declared =
        "strict; resource Post; permission default on user, Post = own_work; forbid f = hidden;";
    folder.write(
        "typed.grant",
        format!("{declared} {}", users.replace("mine", "own_work")),
    );
    folder.write("viewed.grant", format!("permission view = mine; {users}"));
    folder.write("authors.csv", "from,to\nPost:1,ann\nPost:2,ann\n");
    folder.write(
        "hide.jsonl",
        r#"{"op":"tag","resource":"Post:2","tag":"hidden"}"#,
    );
    folder.write(
        "assign.jsonl",
        r#"{"op":"assign","user":"ann","permission":"edit","policy":"mine"}"#,
    );
    let commands = [
        "diff posts.grant wider.grant",
        "diff users.grant strict.grant --links author=authors.csv",
        "diff users.grant typed.grant --links author=authors.csv --events hide.jsonl",
        "diff typed.grant users.grant --links author=authors.csv --events hide.jsonl",
        "diff users.grant viewed.grant --links author=authors.csv --events assign.jsonl",
    ];
    assert_snapshot("diff_declarations", &folder.transcript(&commands));
}
