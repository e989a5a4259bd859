//! Files as people bring them give the same result as clean ones. iconv, sed and gzip make them.

use std::fs;

use crate::rig::gpg::Kind;
use crate::rig::registry::Engine::Sqlite;
use crate::rig::site::{Run, Site};
use crate::rig::{fixture, sh};

/// Filters that any text file may have been through.
const SAVED: [&str; 4] = [
    r"{ printf '\xef\xbb\xbf'; cat; }",
    r"sed 's/$/\r/'",
    r"sed 's/$/\r/' | iconv -t UTF-16",
    r"{ printf '\xfe\xff'; iconv -t UTF-16BE; }",
];

/// Filters for either kind of document.
const WRITTEN: [&str; 9] = [
    "sed 's/UTF-8/ISO-8859-1/' | iconv -t ISO-8859-1",
    "sed 's/UTF-8/windows-1252/' | iconv -t WINDOWS-1252",
    "gzip",
    r"sed -E 's,>([^<>& ][^<>&]*)</,><![CDATA[\1]]></,g'",
    r"sed -E 's,>([^<>& ])([^<>&]*)</,><!-- a -->\1<!-- b -->\2</,g'",
    r"sed -E 's,>([^<> ][^<>]*)</,>\n\t \1 \n</,g'",
    r"sed -E 's,(ame>|hostObj>)([a-z0-9.-]+\.example)<,\1\U\2.<,g'",
    r"sed -E 's,T00:00:00Z,T02:00:00.000+02:00,g'",
    r"sed -E 's,([</\x22]|xmlns:)d([:=]),\1other\2,g; s,<name>,<name >,'",
];

fn imported(site: &Site, clean: &str, filter: &str) -> Vec<String> {
    sh(
        site.folder(),
        &format!(
            "rm -f registry.db*; mkdir -p 'a folder'; cat {clean} | {filter} > 'a folder/the file'"
        ),
    );
    site.import(&site.path("a folder/the file"));
    site.registry.objects()
}

#[test]
fn a_deposit_or_set_loads_the_same_however_it_was_saved() {
    let site = Site::loaded(Sqlite);
    site.write(
        "set.xml",
        site.current().xml.replace("Books", "Bücher").replace("2030-01-01", "2026-12-20"),
    );
    fs::copy(fixture("full.xml"), site.path("deposit.xml")).unwrap();
    for clean in ["deposit.xml", "set.xml"] {
        let expected = imported(&site, clean, "cat");
        assert!(expected.iter().any(|row| row.contains("Bücher")));
        for filter in SAVED.into_iter().chain(WRITTEN) {
            assert_eq!(imported(&site, clean, filter), expected, "{filter}");
            assert_ne!(
                fs::read(site.path(clean)).unwrap(),
                fs::read(site.path("a folder/the file")).unwrap(),
                "{filter}"
            );
        }
    }
}

#[test]
fn a_legacy_encoding_that_is_not_declared_is_named() {
    let site = Site::new(Sqlite);
    sh(site.folder(), &format!("iconv -t ISO-8859-1 '{}' > in.xml", fixture("full.xml").display()));
    site.run("import in.xml").exits(1).says("line 38").says("must name it in its XML declaration");
    site.configure("# café");
    sh(site.folder(), "iconv -t ISO-8859-1 noonday.toml > latin.toml");
    site.run("--config latin.toml status").exits(2).says("Save it as UTF-8");
}

#[test]
fn configuration_keys_and_passphrases_work_however_they_were_saved() {
    let site = Site::loaded(Sqlite);
    site.gpg.generate(Kind::Curve25519, "locked", Some("pässphrase"));
    site.gpg.use_passphrase("pässphrase");
    site.gpg.export_secret("locked", &site.path("locked.sec"), true);
    site.write("phrase", "pässphrase\n");
    let clean = fs::read_to_string(site.path("noonday.toml")).unwrap();
    let clean = clean.replace("'operator.sec'", "'locked.sec'\npassphrase_file = 'phrase'");
    site.write(
        "clean.toml",
        clean.replace("'example'", "'.EXAMPLE'").replace("whois-data", "Whois-Data"),
    );
    for (number, filter) in SAVED.into_iter().enumerate() {
        let folder = format!("saved as {number}");
        sh(
            site.folder(),
            &format!(
                "mkdir '{folder}'; for f in clean.toml locked.sec phrase recipient.pub; do cat $f | {filter} > '{folder}'/$f; done"
            ),
        );
        Run::of(
            site.command("export --date 2026-12-13 --config").arg(format!("{folder}/clean.toml")),
        )
        .exits(0);
        let text = site.gpg.decrypt(&site.path(&format!("{folder}/outbox/wf261213.pgp")));
        assert!(String::from_utf8(text).unwrap().contains("<name>alpha.example</name>"));
    }
    site.write("phrase", "pässphrase \n");
    site.run("--config clean.toml export").exits(2).says("ends with white space");
}

#[test]
fn no_result_depends_on_the_locale_or_the_time_zone() {
    let site = Site::new(Sqlite);
    let results = [("UTC", "C"), ("XYZ-13:45", "tr_TR.UTF-8"), ("XYZ+11", "de_DE.ISO-8859-1")].map(
        |(zone, locale)| {
            let noonday = format!("TZ={zone} LC_ALL={locale} '{}'", env!("CARGO_BIN_EXE_noonday"));
            sh(
                site.folder(),
                &format!(
                    "rm -f registry.db*; sed 's/:00Z</:00</' '{}' > in.xml; {noonday} import in.xml
             {noonday} export --full --plain --out out --date 2026-12-13 >&2; cat out/wf261213",
                    fixture("full.xml").display()
                ),
            )
        },
    );
    assert!(results[0].contains("as of 2026-12-13T00:00:00Z"));
    assert_eq!([&results[1], &results[2]], [&results[0]; 2]);
}

#[test]
fn a_disclosure_flag_is_read_in_each_spelling_and_a_doubtful_one_withholds() {
    let (site, clean) = (Site::new(Sqlite), fs::read_to_string(fixture("full.xml")).unwrap());
    let spellings = [
        ("flag='1'", "1"),
        ("flag=' true '", "1"),
        ("flag='TRUE'", "1"),
        ("flag='0'", "0"),
        ("flag='false'", "0"),
        ("flag='yes'", "0"),
        ("flag=''", "0"),
        ("", "0"),
    ];
    for (flag, discloses) in spellings {
        site.import(&site.write("in.xml", clean.replace("flag=\"1\"", flag)));
        assert_eq!(
            site.sql("SELECT disclose FROM contact_disclosure WHERE contact = 'tech-2'"),
            discloses,
            "{flag}"
        );
    }
}
