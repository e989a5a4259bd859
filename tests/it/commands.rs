//! `init`, `migrate`, `demo` and the configuration.

use std::fs;

use crate::rig::fixture;
use crate::rig::registry::{ENGINES, Engine, Registry};
use crate::rig::site::Site;

#[test]
fn a_new_installation_publishes_after_the_steps_that_init_prints() {
    let site = Site::new(Engine::Sqlite);
    site.ok("init new --tld .EXAMPLE").says("new/keys/recipient.pub.asc");
    site.run("init new --tld example").exits(2).says("already exists");
    fs::copy(site.path("recipient.pub"), site.path("new/keys/recipient.pub.asc")).unwrap();
    site.ok(&format!("--config new/noonday.toml import {}", fixture("full.xml").display()));
    site.ok("--config new/noonday.toml export --date 2026-12-14");
    site.gpg.import(&site.path("new/keys/operator.pub.asc"));
    assert!(site.gpg.decrypt(&site.path("new/outbox/wf261214.pgp")).ends_with(b"</whois-data>\n"));
}

#[test]
fn every_commented_key_of_the_configuration_is_one_that_we_read() {
    let site = Site::new(Engine::Sqlite);
    site.ok("init new --tld example");
    let text = fs::read_to_string(site.path("new/noonday.toml")).unwrap();
    let lines = text
        .lines()
        .map(|line| line.strip_prefix('#').filter(|rest| !rest.starts_with(' ')).unwrap_or(line));
    let text = lines.collect::<Vec<_>>().join("\n");
    fs::create_dir(site.path("new/secrets")).unwrap();
    site.write("new/secrets/database", "unused");
    let text = text.replace("\"outbox\"", "\"sftp://user@127.0.0.1/{tld}\"");
    let text = text.replace("tld = \"example\"\n# Instead", "# Instead");
    site.write("new/noonday.toml", &text);
    site.ok("--config new/noonday.toml migrate");
    site.write("new/noonday.toml", text.replace("keep_days", "keep_dais"));
    site.run("--config new/noonday.toml migrate").exits(2).says("keep_dais");
}

#[test]
fn migrate_creates_the_tables_once_and_refuses_newer_ones() {
    for engine in ENGINES {
        let site = Site::new(engine);
        site.ok("migrate").says("created the tables");
        site.ok("migrate").says("the tables are current");
        site.sql("INSERT INTO noonday_schema VALUES (999)");
        site.run("migrate").exits(1).says("version 999").says("Upgrade noonday");
        site.run("export").exits(1).says("version 999");
    }
}

#[test]
fn the_demo_is_seeded_and_the_manuals_sql_runs_on_it() {
    let site = Site::new(Engine::Sqlite);
    let dumps = ["one", "two"].map(|folder| {
        let report = site.json(&format!("demo {folder} --domains 300"));
        assert_eq!(report["verified"]["documents"][0]["objects"]["domain"], 300);
        Registry::Sqlite(site.path(folder).join("registry.db"))
            .sql("SELECT name, roid, registrant FROM domain")
    });
    assert_eq!(dumps[0], dumps[1]);
    let manual = include_str!("../../docs/schema.md").split("```sql").skip(1);
    let registry = Registry::Sqlite(site.path("one/registry.db"));
    manual.for_each(|block| drop(registry.sql(block.split("```").next().unwrap())));
    site.ok("--config one/noonday.toml export --full --out plain --plain --date 2030-01-01");
    let xml = fs::read_to_string(site.path("plain/wf300101")).unwrap();
    assert!(xml.contains("<number>TM-0000001</number>") && xml.contains("ACC-2026-0001"));
}

#[test]
fn a_databases_setting_that_would_be_ignored_is_refused() {
    let site = Site::new(Engine::Sqlite);
    for (url, words) in [
        ("postgres://127.0.0.1:1/registry?ssl_mode=verify-full", "Is sslmode meant?"),
        ("postgres://127.0.0.1:1/registry?require_auth=md5", "cannot enforce require_auth"),
        ("mysql://127.0.0.1:1/registry?ssl-verify-server-cert=1", "a setting other than"),
        ("mysql://127.0.0.1:1/registry?ssl-mode=REQUIRED&ssl-ca=ca.pem", "VERIFY_IDENTITY"),
        ("mariadb://127.0.0.1:1", "names no database"),
    ] {
        site.write("noonday.toml", format!("database = '{url}'"));
        site.run("check").exits(2).says(words);
    }
}

#[test]
fn init_leaves_a_registrys_own_database_alone() {
    let site = Site::new(Engine::Postgres);
    site.run("init new --tld example --database oracle://x").exits(2).says("mysql://");
    site.run("init new").exits(2).says("--tld");
    assert!(!site.path("new").exists());
    let url = site.registry.url();
    site.ok(&format!("init new --tld example --format RDE --database {url}")).says("noonday views");
    let text = fs::read_to_string(site.path("new/noonday.toml")).unwrap();
    assert!(
        text.contains("\nformat = \"rde\"") && text.contains(&format!("\ndatabase = \"{url}\""))
    );
    assert_eq!(site.registry.dump(), [""; 0]);
}

#[test]
fn at_a_terminal_init_asks_until_it_has_what_is_missing() {
    let site = Site::new(Engine::Sqlite);
    let at_terminal = |answers: &str, arguments: &str| {
        let noonday = env!("CARGO_BIN_EXE_noonday");
        let script =
            format!("printf '{answers}' | script -qec '{noonday} init {arguments}' /dev/null");
        crate::rig::sh(site.folder(), &script)
    };
    let shown = at_terminal("a b\\ntest\\n\\nxml\\nrde\\n", "new");
    assert_eq!(shown.matches("That will not do").count(), 2, "{shown}");
    let text = fs::read_to_string(site.path("new/noonday.toml")).unwrap();
    assert!(
        text.contains("\nformat = \"rde\"\ntld = \"test\"")
            && site.path("new/registry.db").exists()
    );
    assert!(!at_terminal("", "scripted --tld test").contains("The database"));
}

#[test]
fn the_demo_fills_an_empty_postgresql_database_and_no_other() {
    let site = Site::new(Engine::Postgres);
    let demo = |folder| {
        site.run(&format!("demo {folder} --domains 10 --database {}", site.registry.url()))
    };
    demo("first").exits(0);
    let before = site.registry.dump();
    assert!(before.iter().any(|row| row.starts_with("domain|noonday.example|")));
    demo("second").exits(2).says("is not empty");
    assert_eq!(site.registry.dump(), before);
}

#[test]
fn man_pages_and_completions_know_the_flags() {
    let site = Site::new(Engine::Sqlite);
    site.ok("man pages");
    assert!(
        std::fs::read_to_string(site.path("pages/noonday-export.1")).unwrap().contains(r"\-\-redo")
    );
    let page = fs::read_to_string(site.path("pages/noonday-keys-show.1")).unwrap();
    assert!(
        page.contains(".SH EXAMPLES")
            && page.ends_with("\\fBnoonday keys show agent.pub.asc\\fR\n"),
        "{page}"
    );
    assert!(site.ok("keys show --help").out.ends_with("    noonday keys show agent.pub.asc\n"));
    site.write("noonday.bash", site.ok("completions bash").out);
    let script = "set +eu; . ./noonday.bash; COMP_WORDS=(noonday export --red) COMP_CWORD=2; _noonday noonday --red export; echo $COMPREPLY";
    assert_eq!(crate::rig::sh(site.folder(), script), "--redo\n");
}
