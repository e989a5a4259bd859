//! A store that does as it is asked, within its policy.

use std::fs;

use super::{depositing_at, fetch};
use crate::rig::deposit::RDE;
use crate::rig::registry::Engine::Sqlite;
use crate::rig::s3::{S3Server, SECRET};
use crate::rig::s3_proxy::{Fault, Request, write_once};
use crate::rig::site::{Run, Site};

#[test]
#[cfg_attr(not(servers), ignore = "needs NOONDAY_SERVERS_DIR")]
fn deposits_go_through_a_bucket_that_forbids_overwriting_and_deleting() {
    let store = S3Server::start();
    let site = depositing_at(&store);
    store.proxy.set(write_once);
    site.ok("check --quick").says("No object was written");
    assert_eq!((store.keys(), store.unfinished_uploads()), (vec![], 0));

    site.ok("export --date 2026-12-14");
    site.sql("UPDATE domain SET expires_at = '2040-01-01T00:00:00Z'");
    site.ok("export --date 2026-12-15");
    let stems = ["in/example_2026-12-14_full_S1_R0", "in/example_2026-12-15_diff_S1_R0"];
    let files = stems.map(|stem| [format!("{stem}.ryde"), format!("{stem}.sig")]);
    assert_eq!(store.keys(), files.concat());
    fetch(&store, &site);
    assert_eq!(site.deposit("example", "2026-12-14_full_R0").count("Domain"), "3");
    assert!(site.deposit("example", "2026-12-15_diff_R0").xml.contains("2040-01-01"));

    // What lies deeper, or beside the prefix, is no part of the folder.
    for other in ["in/old/example_2026-12-16_full_S1_R0", "inner/example_2026-12-17_full_S1_R0"] {
        store.rclone(site.folder(), &format!("copyto operator.pub store:escrow/{other}.sig"));
    }
    let is_listing = |request: &Request| request.has("GET", "list-type=2");
    store.proxy.set(move |request| {
        (is_listing(request) && !request.has("GET", "max-keys")).then_some(Fault::Page(1))
    });
    site.ok(&site.recipient("copy", &store.settings("location", "escrow/in/")));
    assert!(site.is_copied("copy", "rde"));
    assert!(store.proxy.count(|request| request.has("GET", "continuation-token=")) >= 3);
    assert_eq!(store.proxy.count(|request| request.method != "GET"), 0);
}

#[test]
#[cfg_attr(not(servers), ignore = "needs NOONDAY_SERVERS_DIR")]
fn a_reissue_replaces_a_set_only_where_the_bucket_allows_it() {
    let store = S3Server::start();
    let site = Site::loaded(Sqlite);
    site.configure(&store.settings("destination", "escrow/a+b é/{tld}"));
    let delivered = || {
        store.rclone(site.folder(), "copy --ignore-times store:escrow all");
        site.gpg.decrypt(&site.path("all/a+b é/example/wf261214.pgp"))
    };
    let has_renewal = |xml: Vec<u8>| String::from_utf8(xml).unwrap().contains("2040-01-01");
    site.ok("export --date 2026-12-14");
    site.sql("UPDATE domain SET expires_at = '2040-01-01T00:00:00Z'");

    store.proxy.set(write_once);
    site.run("export --date 2026-12-14 --redo").exits(1).says("cannot replace the object");
    assert!(!has_renewal(delivered()));
    // This store knows no conditions.
    store.proxy.set(|it| it.header("if-none-match").map(|_| Fault::Refuse(501, "NotImplemented")));
    site.ok("deliver");
    assert!(has_renewal(delivered()));
    site.ok(&site.recipient("copy", &store.settings("location", "escrow/a+b é/example")));
    assert!(site.is_copied("copy", "whois-data"));
}

#[test]
#[cfg_attr(not(servers), ignore = "needs NOONDAY_SERVERS_DIR")]
fn a_drop_box_needs_only_the_right_to_write() {
    let store = S3Server::start();
    let site = depositing_at(&store);
    store.proxy.set(|request| {
        let writes = ["PUT", "POST"].contains(&request.method.as_str());
        (!writes).then_some(Fault::Refuse(403, "AccessDenied"))
    });
    site.ok("check --quick").says("may not abort uploads");
    site.ok("export --date 2026-12-14");
    fetch(&store, &site);
    assert_eq!(site.deposit("example", "2026-12-14_full_R0").count("Domain"), "3");
}

#[test]
#[cfg_attr(not(servers), ignore = "needs NOONDAY_SERVERS_DIR")]
fn the_variables_log_in_and_no_secret_reaches_a_message_or_on_failure() {
    let store = S3Server::start();
    let site = Site::loaded(Sqlite);
    let hook = "on_failure = 'env >> environment'";
    site.configure_with(hook, &format!("{RDE}destination = 's3://escrow/in'"));
    let export = |variables: &[(&str, &str)]| {
        let mut command = site.command("export --date 2026-12-14");
        command.envs(store.variables()).env("HOME", site.folder());
        Run::of(command.envs(variables.iter().copied()))
    };
    store.proxy.set(|request| {
        let parameters = request.target.split('&').filter(|it| it.starts_with("X-Amz-S"));
        let echo = parameters.collect::<Vec<_>>().join(" ");
        let error = format!("<Error><Code>Odd</Code><Message>{SECRET} {echo}</Message></Error>");
        Some(Fault::Answer(400, "", error))
    });
    let failed = export(&[("AWS_SESSION_TOKEN", "short/lived+token")]).exits(1).says("400 Odd");
    assert!(store.proxy.count(|it| it.has("GET", "Security-Token=short%2Flived%2Btoken")) > 0);
    let environment = fs::read_to_string(site.path("environment")).unwrap();
    assert!(environment.contains("400 Odd"), "{environment}");
    let told = [failed.out, failed.log, environment].concat();
    for secret in [SECRET, "lived", "X-Amz-Signature"] {
        assert!(!told.contains(secret), "{secret} is in:\n{told}");
    }
    store.proxy.set(|_| None);
    export(&[]).exits(0);
    assert_eq!(store.keys().len(), 2);

    // Where no bucket needs the key, it is there for the operator's command.
    site.configure_with(hook, &format!("{RDE}destination = 'noonday.toml/outbox'"));
    Run::of(site.command("export --date 2026-12-15").envs(store.variables())).exits(1);
    assert!(fs::read_to_string(site.path("environment")).unwrap().contains(SECRET));
}
