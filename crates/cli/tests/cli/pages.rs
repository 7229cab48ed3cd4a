//! The pages of `--html`, in a browser.

use std::io::ErrorKind;
use std::net::TcpListener;
use std::path::Path;

use serde_json::json;

use crate::browser::Browser;
use crate::support::{Folder, Run, geogrant, repository};

const CAFE: &str = "city --policy here_via_friend \
    --links friend=examples/cafe/friends.csv --checkins examples/cafe/checkins.csv";

/// Runs a command in `folder`, and opens its page.
fn open(browser: &mut Browser, folder: &Path, arguments: &str) -> Run {
    let scratch = Folder::new();
    let page = scratch.path().join("page.html");
    let mut command = geogrant(folder, arguments);
    command.arg("--html").arg(&page);
    let run = Run::of(command);
    assert!(run.status < 2, "{run:?}");
    browser.open(&page);
    run
}

/// One browser serves them all, because starting it is most of the cost.
#[test]
fn in_chromium() {
    let Some(mut browser) = Browser::start() else {
        return;
    };
    an_explanation_shows_the_scope_and_the_witness(&mut browser);
    the_slider_moves_through_grants_and_revocations(&mut browser);
    resources_circles_pins_and_prohibitions_are_drawn(&mut browser);
    hostile_ids_stay_text(&mut browser);
    the_page_may_not_use_the_network(&mut browser);
    gowalla_with_one_owner_in_focus(&mut browser);
}

fn an_explanation_shows_the_scope_and_the_witness(browser: &mut Browser) {
    let folder = Folder::new();
    let ask = "explain p.grant FACTS --policy medic_next_door --owner ann --requester cy";
    assert_eq!(folder.run(&format!("{ask} --html page.html")).status, 0);
    browser.open(&folder.path().join("page.html"));
    assert_eq!(browser.texts("h1"), ["✓ cy may see ann"]);
    assert_eq!(
        browser.texts("#picture .card.scoped > title"),
        ["hall", "lab"]
    );
    assert_eq!(browser.texts("#picture .link.route"), ["door"]);
    browser.assert_quiet();

    open(
        browser,
        &repository(),
        &format!("explain {CAFE} --owner ann --requester bo"),
    );
    assert_eq!(browser.texts("h1"), ["✗ bo may not see ann"]);
    assert_eq!(browser.texts("#picture .card.scoped > title"), ["cafe"]);
    assert_eq!(
        browser.texts("#picture .user:has(.outside) > title"),
        ["cy"]
    );
    assert_eq!(browser.texts("#picture .link.broken"), ["friend", "friend"]);
    assert_eq!(browser.texts("#picture .pin").len(), 2);
    browser.assert_quiet();
}

fn the_slider_moves_through_grants_and_revocations(browser: &mut Browser) {
    open(
        browser,
        &repository(),
        &format!("replay {CAFE} --owner ann"),
    );
    assert_eq!(browser.texts("#changes .granted"), ["+ bo", "+ ann (self)"]);
    assert_eq!(browser.texts("#picture .user.allowed > title"), ["bo"]);
    assert_eq!(browser.texts("#picture .link.witness").len(), 2);
    browser.evaluate("document.querySelector('#changes .chip:last-child').click()");
    assert_eq!(browser.texts(".verdict"), ["✓ ann may see ann"]);

    browser.press("#slider", "ArrowRight");
    assert_eq!(browser.texts("#event b"), ["cy checks in at library"]);
    assert_eq!(browser.texts("#changes .revoked"), ["− bo", "− ann (self)"]);
    assert_eq!(browser.texts("#standing"), ["nobody"]);
    assert_eq!(browser.texts("#picture .user.denied > title"), ["bo"]);
    assert!(
        browser.texts("#story")[0]
            .contains("cy is a common friend of ann and bo, but is at library")
    );

    browser.press("#slider", "Home");
    assert_eq!(browser.texts("#picture .card > title"), ["no location"]);
    assert_eq!(browser.texts("#story"), [""]);
    browser.assert_quiet();
}

fn resources_circles_pins_and_prohibitions_are_drawn(browser: &mut Browser) {
    let folder = Folder::new();
    folder.write(
        "family.grant",
        "resource Circle; social member; pin home; setting radius = 500m max 5km;
         policy near = within(own.radius) : <member / -member> req;
         permission see = near;
         forbid at_home = at(within(100m) / own.home);",
    );
    let events = [
        json!({"op": "place", "place": "house", "lat": 51.5, "lon": 0.005, "radius": 60}),
        json!({"op": "link", "relation": "home", "from": "ann", "to": "house"}),
        json!({"op": "link", "relation": "member", "from": "ann", "to": "Circle:1"}),
        json!({"op": "link", "relation": "member", "from": "bo", "to": "Circle:1"}),
        json!({"op": "set", "user": "ann", "setting": "radius", "value": 400}),
        json!({"op": "checkin", "user": "bo", "lat": 51.499, "lon": -0.002}),
        json!({"op": "checkin", "user": "ann", "lat": 51.5, "lon": 0}),
        json!({"op": "checkin", "user": "ann", "lat": 51.5, "lon": 0.003}),
    ];
    let explain = |browser: &mut Browser, count: usize| {
        folder.write(
            "events.jsonl",
            events[..count]
                .iter()
                .map(|it| format!("{it}\n"))
                .collect::<String>(),
        );
        let ask = "explain family.grant --events events.jsonl --permission see --owner ann --requester bo";
        open(browser, folder.path(), ask).status
    };
    assert_eq!(explain(browser, 7), 0);
    assert_eq!(
        browser.texts("#picture .user:has(rect) > title"),
        ["Circle:1"]
    );
    assert_eq!(
        browser.texts("#picture circle.shape.pinned > title"),
        ["house"]
    );
    assert_eq!(
        browser.texts("#picture .reach-name"),
        ["within(own.radius): 400 m", "100 m around home"]
    );
    assert_eq!(
        browser.texts("#story h2"),
        ["Policy near", "Why it is allowed"]
    );
    browser.assert_quiet();

    assert_eq!(explain(browser, 8), 1);
    assert_eq!(browser.texts("#story h2")[1], "Prohibition at_home");
    assert_eq!(
        browser.texts("#story mark"),
        ["at(within(100m) / own.home)"]
    );
    browser.assert_quiet();
}

fn hostile_ids_stay_text(browser: &mut Browser) {
    let users = [
        "</script><script>document.title='hacked'</script>",
        "<img src=x onerror=\"document.title='hacked'\">",
        "__proto__",
        "<!--<script>{{script}}`&amp;\u{202e}\u{2028}",
    ];
    let place = "</title><image href='missing.png'/>";
    let folder = Folder::new();
    let events = users.iter().flat_map(|user| {
        [
            json!({"op": "link", "relation": "friend", "from": users[0], "to": user}),
            json!({"op": "checkin", "user": user, "place": place, "lat": 1, "lon": 2}),
        ]
    });
    folder.write(
        "e.jsonl",
        events.map(|it| format!("{it}\n")).collect::<String>(),
    );
    open(
        browser,
        folder.path(),
        "replay p.grant --policy friend_here --events e.jsonl",
    );
    browser.press("#slider", "End");
    let shown = users.map(|it| {
        it.replace('\u{202e}', "\\u{202e}")
            .replace('\u{2028}', "\\u{2028}")
    });
    assert_eq!(browser.texts("#picture .user > title"), shown);
    assert_eq!(browser.texts("#picture .card > title"), [place]);
    assert_eq!(browser.texts("script, img, image").len(), 2);
    assert_ne!(browser.evaluate("document.title"), "hacked");
    browser.assert_quiet();
}

fn the_page_may_not_use_the_network(browser: &mut Browser) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    listener.set_nonblocking(true).unwrap();
    open(browser, &repository(), &format!("replay {CAFE}"));
    let refused = browser.evaluate(&format!(
        "new Promise(done => {{
            addEventListener('securitypolicyviolation', event => done(event.effectiveDirective));
            fetch('http://{}/').catch(() => {{}});
            setTimeout(done, 20000);
        }})",
        listener.local_addr().unwrap()
    ));
    assert_eq!(refused, "connect-src");
    assert_eq!(listener.accept().unwrap_err().kind(), ErrorKind::WouldBlock);
}

fn gowalla_with_one_owner_in_focus(browser: &mut Browser) {
    let Some(data) = geogrant_referee::real_data() else {
        return;
    };
    let arguments = "replay city --policy friend_nearby --format jsonl --owner 2081 \
        --links friend=gowalla-nyc/gowalla_users.nyc.csv --checkins gowalla-nyc/gowalla_events.csv.gz";
    let run = open(browser, data.as_ref(), arguments);
    let count = |change: &str| {
        let wanted = format!(r#""change":"{change}","permission":"default","owner":"2081""#);
        run.stdout.matches(&wanted).count()
    };
    assert!(count("revoke") > 100);
    // Every position of the slider is drawn, and between them they show every change.
    let shown = browser.evaluate(
        "(() => {
            const [slider, shown] = [document.querySelector('#slider'), [0, 0]];
            for (let index = 0; index <= slider.max; index += 1) {
                slider.value = index;
                slider.dispatchEvent(new Event('input'));
                shown[0] += document.querySelectorAll('#changes .granted').length;
                shown[1] += document.querySelectorAll('#changes .revoked').length;
            }
            return shown;
        })()",
    );
    assert_eq!(shown, json!([count("grant"), count("revoke")]));
    assert!(browser.texts("#coverage")[0].contains("Of 138,957 events"));
    browser.assert_quiet();
}
