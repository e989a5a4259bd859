//! A file of more than 8 MiB.

use super::{depositing_at, fetch};
use crate::rig::eventually;
use crate::rig::s3::S3Server;
use crate::rig::s3_proxy::{Fault, Request, write_once};
use crate::rig::service::Service;

/// About 10 MB that no compression can shorten.
const RANDOM_CONTACTS: &str = "
    WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 12000)
    INSERT INTO contact (handle, roid, registrar, email, created_at)
    SELECT 'BULK-' || i, 'B' || i || '-EXAMPLE', (SELECT min(handle) FROM registrar),
        'bulk@example.net', '2020-01-01T00:00:00Z' FROM n;
    INSERT INTO contact_postal (contact, form, name, organization, street1, street2, street3, city, country)
    SELECT handle, 'int', hex(randomblob(127)), hex(randomblob(127)), hex(randomblob(127)),
        hex(randomblob(127)), hex(randomblob(127)), hex(randomblob(127)), 'NL'
    FROM contact WHERE handle LIKE 'BULK-%'";

fn is_second_part(request: &Request) -> bool {
    request.has("PUT", "partNumber=2")
}

#[test]
#[cfg_attr(not(servers), ignore = "needs NOONDAY_SERVERS_DIR")]
fn an_upload_in_parts_leaves_none_behind_however_it_ends() {
    let store = S3Server::start();
    let site = depositing_at(&store);
    site.sql(RANDOM_CONTACTS);
    let left = || (store.keys().len(), store.unfinished_uploads());

    store.proxy.once(is_second_part, Fault::Refuse(403, "AccessDenied"));
    site.run("export --date 2026-12-14").exits(1).says("403 AccessDenied");
    assert_eq!(left(), (0, 0));

    // The store says 200 before it has joined the parts, and may fail afterwards.
    for ending in ["<Error><Code>InternalError</Code></Error>", "  "] {
        store.proxy.once(Request::creates, Fault::Answer(200, "", ending.into()));
        site.run("deliver").exits(75);
        assert_eq!(left(), (0, 0));
    }

    store.proxy.once(is_second_part, Fault::Stall);
    let killed = Service::start(&mut site.command("deliver"));
    eventually("the second part", || store.proxy.count(is_second_part) == 1);
    drop(killed);
    assert_eq!(left(), (0, 1));

    let mut slow_down = Some(Fault::Refuse(503, "SlowDown"));
    store.proxy.set(move |request| {
        let fault = write_once(request).or_else(|| slow_down.take_if(|_| is_second_part(request)));
        fault.or_else(|| request.creates().then_some(Fault::LoseReply))
    });
    site.run("deliver").exits(75);
    assert_eq!(store.proxy.count(|request| request.has("PUT", "partNumber=1")), 1);
    assert_eq!(left(), (1, 0));

    store.proxy.set(write_once);
    site.ok("deliver");
    assert_eq!(store.proxy.count(|request| request.method == "PUT"), 1, "only the signature");
    assert_eq!(left(), (2, 0));
    fetch(&store, &site);
    let deposit = site.deposit("example", "2026-12-14_full_R0");
    assert!(deposit.objects.contains_key("contact BULK-12000"));
}
