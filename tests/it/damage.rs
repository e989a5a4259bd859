//! `verify` and `receive` refuse each kind of damage in its own words, and load nothing.

use std::fs;

use crate::rig::gpg::Kind;
use crate::rig::registry::Engine::Sqlite;
use crate::rig::sh;
use crate::rig::site::Site;

#[test]
fn each_kind_of_damage_is_named_and_leaves_the_database_unchanged() {
    let site = Site::loaded(Sqlite);
    site.configure("part_size = '2 kB'");
    let receive = site.recipient("provider", "");
    site.ok("export --date 2026-12-14");
    site.ok(&receive);
    let before = site.received("provider");
    site.sql(
        "UPDATE contact SET email = 'new@example.com'; UPDATE domain SET registrar = 'zenith'",
    );
    site.ok("export --date 2026-12-15");
    sh(site.folder(), "cp -r outbox good");

    let path = |name: &str| site.path(name).display().to_string();
    let text = site
        .write("text", site.gpg.decrypt(&site.path("good/wi261215.ab.pgp")))
        .display()
        .to_string();
    site.gpg.generate(Kind::Curve25519, "stranger", None);
    site.gpg.run(&["-u", "stranger", "-r", "recipient", "-o", &path("forged"), "-se", &text]);
    site.gpg.run(&["-r", "recipient", "-o", &path("unsigned"), "-e", &text]);
    let mut flipped = fs::read(site.path("good/wi261215.ab.pgp")).unwrap();
    let middle = flipped.len() / 2;
    flipped[middle] ^= 1;
    site.write("flipped", flipped);

    let cases = [
        ("cp ../flipped $b", "damaged"),
        ("mv $b x; mv wi261215.aa.pgp $b; mv x wi261215.aa.pgp", "swapped"),
        ("cp wf261214.ab.pgp $b", "from another set"),
        ("cp ../forged $b", "signed by"),
        ("cp ../unsigned $b", "not signed"),
        ("truncate -s -40 $b", "truncated"),
    ];
    let refused = |harm: &str, words: &str, code: i32| {
        sh(
            site.folder(),
            &format!("rm -r outbox; cp -r good outbox; cd outbox; b=wi261215.ab.pgp; {harm}"),
        );
        site.run("verify outbox --key recipient.sec --sender operator.pub")
            .exits(1)
            // An unknown signer may be a new key that we have yet to add.
            .says(if words == "signed by" && harm.contains("md5sum") {
                "wi261215: not checked"
            } else {
                "wi261215: BAD"
            })
            .says(words)
            .says("wi261215.a");
        site.run(&receive).exits(code).says(words).says("wi261215.a");
        assert_eq!(site.received("provider"), before, "{harm}");
    };
    refused("rm $b", "missing", 75);
    for (harm, words) in cases {
        refused(harm, words, 1);
        // Anyone can make the unsigned manifest agree.
        refused(&format!("{harm}; md5sum wi*.pgp > wi261215.pgp.MD5"), words, 1);
    }
    sh(site.folder(), "cp good/* outbox");
    site.ok(&receive).says("wi261215: loaded");
}

#[test]
fn a_damaged_set_is_reported_and_a_later_full_one_is_loaded() {
    let site = Site::loaded(Sqlite);
    let receive = site.recipient("provider", "");
    site.ok("export --date 2026-12-18");
    site.ok(&receive);
    site.sql("DELETE FROM domain WHERE name = 'beta.example'");
    site.ok("export --date 2026-12-19");
    site.ok("export --date 2026-12-20");
    sh(site.folder(), "truncate -s -1 outbox/wi261219.pgp");
    site.run(&receive).exits(1).says("wi261219 was not loaded").says("wf261220: loaded");
    site.ok(&receive);
}

#[test]
fn verify_refuses_what_breaks_the_dtd_the_references_or_the_name() {
    let site = Site::loaded(Sqlite);
    let xml = site.current().xml;
    for (name, text, words) in [
        ("wf300101", xml.replacen("<tm>", "<extra/><tm>", 1), "<domain> lacks <tm>"),
        ("wf300101", xml.replace("tech-id=\"C-tech-2\"", "tech-id=\"C-nobody\""), "C-nobody"),
        ("wi300101", xml.clone(), "its name and its type disagree"),
        ("wf300102", xml.clone(), "its name and its date disagree"),
    ] {
        site.write(name, text);
        site.run(&format!("verify {name}")).exits(1).says(words);
    }
}

#[test]
fn verify_says_whose_fault_a_failure_is() {
    for (format, file) in [("rde", "*.ryde"), ("whois-data", "*.pgp")] {
        let site = Site::loaded(Sqlite);
        site.configure(&format!("format = '{format}'"));
        site.ok("export --date 2026-12-14");
        let fault = |input: &str, key: &str| {
            let verify = format!("verify {input} --key {key}.sec --sender operator.pub --json");
            site.run(&verify).exits(1).json()["documents"][0]["fault"].clone()
        };
        assert_eq!(fault("outbox", "operator"), "ours");
        let text = site.write("text", "<nothing/>").display().to_string();
        site.gpg.run(&["-u", "operator", "-r", "recipient", "-se", &text]);
        assert_eq!(fault("text.gpg", "recipient"), "theirs");
        sh(site.folder(), &format!("truncate -s -1 outbox/{file}"));
        assert_eq!(fault("outbox", "recipient"), "transit");
    }
}
