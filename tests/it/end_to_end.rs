//! The main job: a deposit goes in, and sets arrive on an SFTP server, where standard tools judge them.

use std::fs;
use std::path::Path;

use crate::rig::gpg::Kind;
use crate::rig::registry::{ENGINES, Engine};
use crate::rig::set::Set;
use crate::rig::site::{Site, sftp};
use crate::rig::sshd::Sshd;
use crate::rig::{conformance, fixture, names, sh};

/// Opens a set as the manual tells a recipient to, and returns it with its number of parts.
fn open(site: &Site, folder: &Path, name: &str) -> (Set, usize) {
    sh(folder, &format!("md5sum --strict -c {name}.pgp.MD5"));
    let manifest = folder.join(format!("{name}.MD5")).display().to_string();
    site.gpg.run(&["--verify", &format!("{manifest}.sig"), &manifest]);
    let opened = tempfile::tempdir().unwrap();
    for file in names(folder).iter().filter(|file| file.starts_with(name)) {
        if let Some(part) = file.strip_suffix(".pgp") {
            fs::write(opened.path().join(part), site.gpg.decrypt(&folder.join(file))).unwrap();
        }
    }
    let checked = sh(opened.path(), &format!("md5sum --strict -c {manifest}")).lines().count();
    assert_eq!(checked, names(opened.path()).len());
    (Set::parse(sh(opened.path(), "cat w*").as_bytes()), checked)
}

/// Publishes a full deposit and then its successor, and returns the three sets' facts.
fn two_days(site: &Site, deposits: &Path, settings: &str) -> (Set, usize, Set) {
    let sshd = Sshd::start();
    site.configure(&(sftp("destination", &sshd) + settings));
    site.import(&deposits.join("full.xml"));
    site.ok("export --full --date 2026-12-14");
    let (full, parts) = open(site, &sshd.folder(), "wf261214");
    site.import(&deposits.join("diff.xml"));
    site.ok("export --date 2026-12-15");
    assert!(
        names(&sshd.folder())
            .iter()
            .all(|n| n.starts_with("wf261214.") || n.starts_with("wi261215."))
    );
    (full, parts, open(site, &sshd.folder(), "wi261215").0)
}

fn each_variant(deposits: &Path, tld: &str, check: impl Fn(&Set, &Set)) {
    let tld = format!("tld = '{tld}'\n");
    let run = |site: Site, settings: &str| {
        let (full, parts, incremental) = two_days(&site, deposits, &(tld.clone() + settings));
        check(&full, &incremental);
        let size = if settings.contains("part_size") { 2000 } else { 1 << 30 };
        assert_eq!(parts, full.xml.len().div_ceil(size));
    };
    for engine in ENGINES {
        run(Site::new(engine), "");
    }
    run(Site::new(Engine::Sqlite), "part_size = '2000 B'");
    for program in ["gpg1", "gpg"] {
        run(Site::with_keys(Engine::Sqlite, program, Kind::DhDss), "legacy_keys = true");
    }
}

#[test]
#[cfg_attr(not(conformance), ignore = "needs NOONDAY_CONFORMANCE_DIR")]
fn a_third_partys_deposits_arrive_as_valid_sets() {
    let samples = conformance("rde-samples");
    each_variant(&samples, "test", |full, incremental| {
        assert_eq!(full.text("//domain[@dom-id='D-Dexample2-TEST']/name"), "example2.test");
        assert_eq!(full.text("count(//domain)"), "2");
        assert_eq!(incremental.text("//del-domain/@dom-id"), "D-Dexample2-TEST");
    });
}

#[test]
fn deposits_arrive_as_valid_sets() {
    each_variant(&fixture(""), "example", |full, incremental| {
        let ids = [
            "C-holder-1",
            "C-tech-2",
            "D-D1-EX",
            "D-D2-EX",
            "D-D3-EX",
            "H-H1-EX",
            "H-H2-EX",
            "N-ns.beta.example",
            "O-acme",
            "O-zenith",
            "R9990-acme",
            "R9991-zenith",
        ];
        assert_eq!(full.ids(), ids);
        assert_eq!(full.text("/whois-data/@date"), "2026-12-14T12:00:00Z");
        assert!(incremental.objects.is_empty());
        assert_eq!(Vec::from_iter(&incremental.deleted), ["D-D2-EX", "N-ns.beta.example"]);
    });
}

#[test]
fn a_set_says_what_the_deposit_said() {
    let set = Site::loaded(Engine::Sqlite).current();
    for (xpath, expected) in [
        ("//domain[1]/@status", "CLIENT-LOCK"),
        ("//domain[2]/@status", "ACTIVE"),
        ("//domain[3]/@status", "INACTIVE"),
        ("//domain[1]/@nameserver-id", "H-H1-EX H-H2-EX"),
        ("//domain[1]/@tech-id", "C-tech-2"),
        ("//domain[1]/@exp-date", "2030-04-03T22:00:00Z"),
        ("//domain[2]/@upd-date", "2021-01-01T00:00:00Z"),
        ("id('N-ns.beta.example')/ip[2]", "2001:db8::2"),
        ("id('C-holder-1')/org", "Books & More"),
        ("id('C-holder-1')/address", "1 Example Street, Second floor, Room 3, Koeln, NW"),
        ("id('C-holder-1')/country/@cc", "DE"),
        ("id('R9990-acme')/@billing-id", "O-acme"),
        ("id('O-acme')/name", "Acme Names"),
    ] {
        assert_eq!(set.text(xpath), expected, "{xpath}");
    }
}
