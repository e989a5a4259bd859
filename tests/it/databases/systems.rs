//! The views that `noonday views` prints, over stand-ins for each system's tables.

use std::fs;

use crate::rig::deposit::{Deposit, RDE};
use crate::rig::fixture;
use crate::rig::front::{Front, PUBLIC, REGISTRAR, has};
use crate::rig::registry::Engine;
use crate::rig::site::Site;

/// Installs the views twice, and as the read-only role checks, makes a deposit and serves.
fn install(engine: Engine, tables: &str, system: &str, feed: &str) -> (Site, Deposit, Front) {
    let site = Site::new(engine);
    let file = |part| fs::read_to_string(fixture(&format!("systems/{tables}-{part}.sql"))).unwrap();
    let mut script = file("tables") + &file("rows");
    if engine == Engine::Mariadb {
        script = format!(
            "ALTER DATABASE COLLATE utf8mb4_unicode_ci; {}",
            script.replace("timestamp", "datetime")
        );
    }
    site.sql(&script);
    (0..2).for_each(|_| drop(site.sql(&site.ok(&format!("views {system}")).out)));
    let lookup = if engine == Engine::Mariadb { "" } else { "normal_names = true" };
    site.configure(&format!("{RDE}{feed}{}", Front::settings(lookup, "rate_limit = false")));
    if engine == Engine::Mariadb {
        site.sql("ALTER USER noonday@localhost IDENTIFIED BY 'word'");
        let socket = site.registry.mariadb().socket();
        site.use_database(&format!("mysql://noonday:word@/noonday?socket={}", socket.display()));
    } else {
        site.use_database(&site.registry.url().replace("postgres@", "noonday@"));
    }
    let report = site.ok("check").out;
    assert!(!report.contains("warning  database") && !report.contains("not read"), "{report}");
    site.ok("export --date 2030-01-01");
    let (deposit, front) =
        (site.deposit("example", "2030-01-01_full_R0"), Front::of(&mut site.command("serve")));
    (site, deposit, front)
}

const VERIFY: &str = "verify outbox --key recipient.sec --sender operator.pub";

#[test]
fn namingo_gives_the_same_verified_deposit_from_either_engine() {
    let systems = [(Engine::Mariadb, "namingo-mariadb"), (Engine::Postgres, "namingo-postgresql")];
    let [mariadb, postgres] = systems.map(|(engine, system)| {
        let (site, deposit, front) = install(engine, "namingo", system, "strict = true\n");
        site.at("2030-01-01 09:00:00", VERIFY).exits(0);
        let facts = "concat(//~domain/~roid, ' ', count(//~domain/~status), ' ', //~domain//~hostObj, ' ', //~aName, ' ', count(//~NNDN))";
        assert_eq!(deposit.text(facts), "D1-RXX 1 ns1.alpha.example kept.example 1");
        let answer = REGISTRAR.whois(front.icann, "alpha.example");
        has(&answer, &["Acme Names", "renewPeriod", "Domain Holder", "+1.2025550101", "signedDelegation"]);
        assert!(!answer.contains("shy@") && !answer.contains("Hidden Lane"), "{answer}");
        has(&PUBLIC.whois(front.icann, "2001:db8::1"), &["ns1.alpha.example"]);
        has(&PUBLIC.whois(front.icann, "kept.example"), &["reserved"]);
        deposit.xml
    });
    assert_eq!(mariadb, postgres);
}

#[test]
fn nomulus_has_its_unwritten_renewals_and_transfers_projected() {
    let (site, deposit, front) = install(Engine::Postgres, "nomulus", "nomulus", "");
    let of = |name: &str, what: &str| deposit.text(&format!("//*[~name = '{name}']/{what}"));
    assert_eq!(
        deposit.text("concat(count(//~domain), count(//~host), count(//~registrar), //~aName)"),
        "322kept.example"
    );
    assert_eq!(
        ["~rgpStatus/@s", "~roid"].map(|it| of("alpha.example", it)),
        ["renewPeriod", "1-EX"]
    );
    let renewed = "SELECT to_char(registration_expiration_time + '2 years', 'YYYY-MM-DD') FROM \"Domain\" WHERE repo_id = '2-EX'";
    assert_eq!(
        of("beta.example", "~exDate")[..10],
        site.sql(&format!("SET timezone = 'UTC'; {renewed}"))
    );
    assert_eq!(of("beta.example", "~rgpStatus/@s"), "autoRenewPeriod");
    assert_eq!(
        ["~clID", "~status/@s", "~rgpStatus/@s", "~exDate", "~trnData/~trStatus"]
            .map(|it| of("gamma.example", it)),
        ["zenith", "ok", "transferPeriod", "2081-01-01T00:00:00Z", "serverApproved"]
    );
    assert_eq!(of("ns.gamma.example", "~clID"), "zenith");
    has(
        &PUBLIC.whois(front.icann, "alpha.example"),
        &["abuse@acme", "clientTransferProhibited", "signedDelegation"],
    );
    site.ok("export --full --plain --out now");
    site.ok("verify now");

    site.sql(
        "UPDATE \"Host\" SET current_sponsor_registrar_id = 'trial', superordinate_domain = NULL",
    );
    let hosts = "concat(count(//~host), ' ', //~host/~name = //~hostObj, ' ', //~host/~clID)";
    assert_eq!(site.current_deposit().text(hosts), "1 true acme");
}

#[test]
fn fred_has_its_sets_spread_over_domains_and_its_long_handles_listed() {
    let (site, deposit, front) = install(Engine::Postgres, "fred", "fred", "");
    let facts = "concat(count(//~domain), count(//~hostAddr), count(//~keyData), ' ', //~domain[1]/~status/@s, ' ', //~domain[2]/~status/@s)";
    assert_eq!(deposit.text(facts), "241 serverTransferProhibited serverHold");
    let listed =
        fs::read_to_string(site.path("state/sets/provider/2030-01-01.r0/substitute-ids.tsv"))
            .unwrap();
    assert_eq!(
        listed,
        format!("contact\t{}\tA-HOLDER-WITH-A-LONG-HANDLE\n", deposit.text("//~registrant"))
    );
    site.ok("export --date 2030-01-02").says("2030-01-02.r0/substitute-ids.tsv maps each one back");
    assert!(!site.outbox().concat().contains("substitute"));
    let answer = REGISTRAR.whois(front.icann, "alpha.example");
    has(&answer, &["Domain Holder", "+1.2025550101", "Tech Name", "ns1.alpha.example"]);
    assert!(!answer.contains("shy@") && !answer.contains("Hidden Lane"), "{answer}");
}

#[test]
fn an_accredited_registrar_with_no_domain_is_in_its_tlds_deposit() {
    let namingo = "INSERT INTO registrar (id, name, iana_id, clid) VALUES (91, 'New', 9993, 'new'), (92, 'Other', NULL, 'other')";
    let nomulus = "INSERT INTO \"Registrar\" (registrar_id, type, allowed_tlds) VALUES ('new', 'REAL', '{example,test}'), ('other', 'REAL', '{test}')";
    let fred = "INSERT INTO registrar (id, handle) VALUES (91, 'new'), (92, 'other');
                INSERT INTO registrarinvoice VALUES (91, 90, '2020-01-01', NULL), (92, 90, '2020-01-01', '2021-01-01')";
    for (engine, tables, system, sql) in [
        (Engine::Mariadb, "namingo", "namingo-mariadb", namingo),
        (Engine::Postgres, "namingo", "namingo-postgresql", namingo),
        (Engine::Postgres, "nomulus", "nomulus", nomulus),
        (Engine::Postgres, "fred", "fred", fred),
    ] {
        let (site, ..) = install(engine, tables, system, "unused_objects = false\n");
        site.sql(sql);
        let counts = "concat(count(//~registrar[~id = 'new']), count(//~registrar[~id = 'other']))";
        assert_eq!(site.current_deposit().text(counts), "10", "{system}");
    }
}
