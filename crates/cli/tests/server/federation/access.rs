//! Tokens and TLS between the parties.

use serde_json::json;

use super::{ask, decisions, friendships, locations};
use crate::process::{Site, eventually};

const ASKER: &str = "asker-0123456789abcdef";
const LOCATOR: &str = "locator-0123456789abcdef";
const BEFRIENDER: &str = "befriender-0123456789abcdef";

fn write_tokens(site: &Site) {
    let tokens = format!(
        "app ask,write,explain,stream,metrics,admin {ASKER}\n\
         point locations {LOCATOR}\npoint friendships {BEFRIENDER}\n"
    );
    site.write("tokens", &tokens);
}

/// Returns the certificate, which is also in service.pem beside service.key.
fn make_certificate(site: &Site) -> String {
    site.make_certificate("service");
    std::fs::read_to_string(site.path("service.pem")).unwrap()
}

#[test]
fn the_decision_point_needs_each_services_token_and_certificate() {
    let (sites, ours) = ([locations(), friendships()], decisions());
    sites.iter().for_each(write_tokens);
    let certificates = sites.each_ref().map(make_certificate);
    let secured = "--tokens tokens --tls-cert service.pem --tls-key service.key --provide";
    let location = sites[0].serve(&format!("{secured} locations"));
    let social = sites[1].serve(&format!("{secured} friendships"));
    let right = [
        ("location.token", &*format!("{LOCATOR}\n")),
        ("social.token", BEFRIENDER),
        ("location.pem", &certificates[0]),
        ("social.pem", &certificates[1]),
    ];
    let restore = || right.iter().for_each(|(file, text)| ours.write(file, text));
    restore();
    let point = ours.serve(&format!(
        "--location-service https://{} --location-token location.token --location-ca location.pem \
         --social-network https://{} --social-token social.token --social-ca social.pem \
         --service-timeout 60s --log-level trace",
        location.address, social.address
    ));
    assert!(point.check("ann", "bo"));

    for (file, wrong, because) in [
        ("location.token", ASKER, "lacks the right"),
        ("social.token", LOCATOR, "lacks the right"),
        ("social.token", "0000000000000000", "not accept the token"),
        ("location.pem", &certificates[1], "certificate"),
    ] {
        ours.write(file, wrong);
        point.signal("HUP");
        eventually(|| ask(&point, "bo", "apart").status != 200);
        ask(&point, "bo", "apart").fails(502, because);
        restore();
        point.signal("HUP");
        eventually(|| ask(&point, "bo", "apart").status == 200);
    }
    let log = point.log();
    assert!(!log.contains(LOCATOR) && !log.contains(BEFRIENDER), "{log}");
}

#[test]
fn a_service_answers_only_about_the_regions_of_its_policies() {
    let site = locations();
    write_tokens(&site);
    let server = site.serve("--provide locations --tokens tokens");
    let bundle = geogrant::Bundle::load_file(site.path("p.grant")).unwrap();
    let digest = <sha2::Sha256 as sha2::Digest>::digest(bundle.source());
    let policies: String = digest.iter().map(|byte| format!("{byte:02x}")).collect();
    let mut request = json!({
        "policies": policies,
        "questions": [{
            "topic": {"neighbourhood": {"index": 0, "expression": "coloc"}},
            "users": ["ann", "nobody"],
        }],
    });
    let route = "/v1/federation/locations";
    server.post(route, &request).fails(401, "token");
    let client = server.with("authorization", &format!("Bearer {LOCATOR}"));
    assert_eq!(
        client.post(route, &request).json(),
        json!({"policies": policies, "answers": [{"ann": ["ann", "bo"], "nobody": []}]})
    );
    request["questions"][0]["topic"]["neighbourhood"]["expression"] = json!("\"cafe\"");
    client.post(route, &request).fails(400, "region 0 is not");
    request["questions"] = json!(vec![json!({"topic": "located", "users": null}); 5]);
    client.post(route, &request).fails(400, "so many questions");
    request["questions"] = json!([{"topic": "located"}]);
    client.post(route, &request).fails(400, "users");
}

#[test]
fn unusable_settings_stop_the_start() {
    let site = decisions();
    let absent = site.path("absent").display().to_string();
    site.write("words", "two words");
    // None of these gets as far as connecting.
    for (options, because) in [
        ("--location-service ftp://127.0.0.1", "must start with"),
        ("--location-service http://a:b@127.0.0.1", "no user"),
        ("URL --location-token words", "one word"),
        ("URL --location-ca words", "no certificate"),
        ("URL --social-ca words", "must start with https://"),
        (&*format!("URL --social-token {absent}"), "absent"),
        ("URL --service-timeout 0", "more than zero"),
        ("URL --provide locations", "cannot be used with"),
        ("", "--location-service"),
    ] {
        let options = options.replace("URL", "--location-service https://127.0.0.1");
        let said = site.refusal(&format!("{options} --social-network http://127.0.0.1"));
        assert!(said.contains(because), "{options}: {said}");
    }
}
