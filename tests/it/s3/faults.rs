//! A store that fails, and settings that are wrong.

use super::{depositing_at, fetch};
use crate::rig::deposit::RDE;
use crate::rig::s3::{ACCESS_KEY, S3Server};
use crate::rig::s3_proxy::{Fault, Request};

#[test]
#[cfg_attr(not(servers), ignore = "needs NOONDAY_SERVERS_DIR")]
fn a_passing_fault_exits_75_and_the_next_run_finishes_without_overwriting() {
    let store = S3Server::start();
    let site = depositing_at(&store);
    let data: fn(&Request) -> bool = |request| request.has("PUT", ".ryde");
    let mark: fn(&Request) -> bool = |request| request.has("PUT", ".sig");
    let faults = [
        (data, Fault::Refuse(503, "SlowDown"), "503 SlowDown"),
        (mark, Fault::Answer(502, "", "<html>Bad Gateway".into()), "502 Bad Gateway"),
        (data, Fault::Cut, "cannot upload"),
        (data, Fault::LoseReply, "cannot upload"),
        (mark, Fault::LoseReply, "cannot upload"),
        (mark, Fault::Damage, "BadDigest"),
    ];
    for (day, (wanted, fault, words)) in (14..).zip(faults) {
        store.proxy.once(wanted, fault);
        site.run(&format!("export --date 2026-12-{day}")).exits(75).says(words);
        site.ok("deliver").says(&format!("delivered example_2026-12-{day}"));
        fetch(&store, &site);
        let kind = if day == 14 { "full" } else { "diff" };
        assert_eq!(
            site.deposit("example", &format!("2026-12-{day}_{kind}_R0")).count("Domain"),
            "3"
        );
    }
    assert_eq!(store.keys().len(), 12);

    let receive = site.recipient("copy", &store.settings("location", "escrow/in"));
    store.proxy.set(|request| request.has("GET", ".ryde").then_some(Fault::CutReply));
    site.run(&receive).exits(75).says("broke off");
    store.proxy.set(|_| None);
    site.ok(&receive);
    assert!(site.is_copied("copy", "rde"));
}

#[test]
#[cfg_attr(not(servers), ignore = "needs NOONDAY_SERVERS_DIR")]
fn each_refusal_names_its_cause() {
    let store = S3Server::start();
    let site = depositing_at(&store);
    let wrong_region = Fault::Answer(301, "x-amz-bucket-region: eu-north-1\r\n", String::new());
    // SeaweedFS itself takes a signature from the future.
    let too_early = Fault::Answer(403, "Date: Wed, 01 Jan 2020 00:00:00 GMT\r\n", String::new());
    for (fault, words) in [
        (too_early, "minutes ahead of the store's"),
        (Fault::Refuse(403, "AccessDenied"), "is allowed to do"),
        (Fault::Refuse(400, "ExpiredToken"), "Renew the session token"),
        (wrong_region, "s3_region = \"eu-north-1\""),
        (Fault::Answer(200, "", "<html><p>Welcome</p></html>".into()), "Check the endpoint"),
    ] {
        store.proxy.set(move |_| Some(fault.clone()));
        site.run("export --date 2026-12-14").exits(1).says(words);
    }
    store.proxy.set(|_| None);
    let earlier = chrono::Utc::now() - chrono::TimeDelta::hours(2);
    site.at(&earlier.format("%F %T").to_string(), "check --quick").exits(1).says("minutes behind");

    let settings = store.settings("destination", "escrow/in");
    site.configure(&format!("{RDE}{}", store.settings("destination", "absent/in")));
    site.run("check --quick").exits(1).says("NoSuchBucket").says("Create the bucket");
    let profile = format!("[default]\naws_access_key_id={ACCESS_KEY}\naws_secret_access_key=wrong");
    site.write("wrong", profile);
    let endpoint = settings.split("s3_credentials_file").next().unwrap();
    site.configure(&format!("{RDE}{endpoint}s3_credentials_file = 'wrong'"));
    site.run("deliver").exits(1).says("SignatureDoesNotMatch").says("Check the access key");
    site.configure(&format!("{RDE}{endpoint}s3_credentials_file = 'missing'"));
    site.run("deliver").exits(2).says("missing");

    site.configure(&format!("{RDE}{settings}timeout = '1s'"));
    store.proxy.set(|_| Some(Fault::Stall));
    site.run("deliver").exits(75).says("timeout");
    assert_eq!(store.keys(), [""; 0]);
}

#[test]
#[cfg_attr(not(servers), ignore = "needs NOONDAY_SERVERS_DIR")]
fn a_listing_that_cannot_be_read_to_its_end_is_not_taken_for_whole() {
    let store = S3Server::start();
    let site = depositing_at(&store);
    let receive = site.recipient("copy", &store.settings("location", "escrow/in"));
    for (token, words) in [("", "no way to the rest"), ("same", "again and again")] {
        let page = format!(
            "<ListBucketResult><IsTruncated>true</IsTruncated>\
             <NextContinuationToken>{token}</NextContinuationToken></ListBucketResult>"
        );
        store.proxy.set(move |_| Some(Fault::Answer(200, "", page.clone())));
        site.run(&receive).exits(1).says(words);
    }
}
