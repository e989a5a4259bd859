//! The manual's walk-throughs and the commonest errors, held to what the program prints.

use std::fs;

use crate::rig::postgres::Postgres;
use crate::rig::sshd::Sshd;
use crate::rig::transcript::{Terminal, assert_current};
use crate::rig::{fixture, port};

const SUNDAY: &str = "2026-12-20 00:00:05";

/// The agent makes a key, the registry deposits for a week, the agent judges and restores, and an
/// auditor asks.
#[test]
fn the_walk_throughs_print_what_they_show() {
    let (postgres, sshd) = (Postgres::start(), Sshd::start());
    let (mut registry, mut agent) = (Terminal::new(SUNDAY), Terminal::new(SUNDAY));
    let server = [("PGHOST", "127.0.0.1".into()), ("PGPORT", postgres.port().to_string())];
    registry.environment.extend(server.into_iter().chain([("PGUSER", "postgres".into())]));
    registry.stand_ins.extend([
        ("sftp://example@sftp.example.net/incoming", sshd.url()),
        ("localhost:5432", format!("127.0.0.1:{}", postgres.port())),
        ("/usr/share/doc/noonday", env!("CARGO_MANIFEST_DIR").into()),
    ]);
    agent.stand_ins.push(("127.0.0.1:8043", format!("127.0.0.1:{}", port::free())));
    let [at_registry, at_agent] = [&registry, &agent].map(|it| it.home.path().to_owned());

    assert_current("docs/first-verdict.md", |page| {
        let (before, after) = page.split_at(page.find("## Check the registry's key").unwrap());
        let before = agent.replay(before);
        fs::copy(at_agent.join("agent.pub.asc"), at_registry.join("agent.pub.asc")).unwrap();
        fs::copy(sshd.client_key(), at_registry.join("upload_key")).unwrap();
        fs::copy(sshd.known_hosts(), at_registry.join("agent_known_hosts")).unwrap();
        assert_current("docs/first-deposit.md", |page| registry.replay(page));
        // The registry's work of one night, after which the agent has its files.
        let deposit = |day: u32, sql: &str, flags: &str| {
            let script = format!(
                "psql -qd registry -c \"{sql}\" && cd escrow &&
                 NOW='2026-12-{day} 00:00:05' noonday export {flags} > /dev/null 2>&1 &&
                 cp keys/operator.pub.asc {0}/registry.pub.asc && mkdir -p {0}/inbox &&
                 cp -u {1}/* {0}/inbox",
                at_agent.display(),
                sshd.folder().display()
            );
            assert_eq!(registry.run(&script), "");
        };
        let pay = |id: u32, until: &str| {
            format!("UPDATE names SET paid_until = '{until}' WHERE id = {id}")
        };
        let mut page = before;
        for section in after.split_inclusive("\n## ") {
            let heading = section.split(['\n', ':']).next().unwrap();
            let day = match heading.trim_start_matches("## ") {
                "Check the registry's key" => {
                    deposit(21, &pay(1, "2031-03-01"), "");
                    21
                }
                "Tuesday" => {
                    deposit(22, &pay(2, "2021-06-22"), "");
                    22
                }
                "The registry sends it again" => {
                    deposit(22, &pay(2, "2031-06-21"), "--redo");
                    22
                }
                "Thursday" => {
                    deposit(24, &pay(1, "2032-03-01"), "");
                    24
                }
                "Sunday" => {
                    for day in [25, 26] {
                        deposit(day, &pay(2, &format!("20{}-06-21", day + 10)), "");
                        let receive = "noonday --config agent.toml receive > /dev/null";
                        assert_eq!(
                            agent.run(&format!("NOW='2026-12-{day} 09:00:00' {receive}")),
                            ""
                        );
                    }
                    deposit(27, &pay(2, "2040-06-21"), "");
                    27
                }
                _ => 21,
            };
            agent.environment.push(("NOW", format!("2026-12-{day} 09:00:00")));
            page += &agent.replay(section);
        }
        page
    });
    registry.environment.push(("NOW", "2026-12-27 10:00:00".into()));
    registry
        .stand_ins
        .push(("entered by noonday", format!("entered by {}", whoami::username().unwrap())));
    assert_current("docs/first-audit.md", |page| registry.replay(page));
    assert_current("docs/past-days.md", |page| agent.replay(page));
    agent.environment.push(("NOW", "2026-12-21 09:00:00".into()));
    assert_current("docs/first-restore.md", |page| agent.replay(page));
    assert_eq!(agent.run("noonday keys generate successor --name Successor > /dev/null"), "");
    agent.environment.push(("NOW", "2026-12-24 09:00:00".into()));
    assert_current("docs/successor.md", |page| agent.replay(page));
}

#[test]
fn the_fail_over_prints_what_it_shows_and_leaves_the_agent_with_the_registry() {
    let mut terminal = Terminal::new("2026-12-17 09:00:00");
    let set_up = format!(
        "set -e; exec > /dev/null
         noonday init a --tld example --format rde
         noonday keys generate agent --name Agent; cp agent.pub.asc a/keys/recipient.pub.asc
         noonday --config a/noonday.toml import {}
         sqlite3 a/registry.db 'DELETE FROM domain_glue; DELETE FROM domain_nameserver WHERE is_attribute'
         sed -i 's|^destination = .*|destination = \"../drop\"|' a/noonday.toml
         mkdir b drop inbox; cp -r a/keys b
         sed 's|sqlite:registry.db|sqlite:../a/registry.db|' a/noonday.toml > b/noonday.toml
         printf '%s\\n' 'database = \"sqlite:copy.db\"' '[[source]]' 'name = \"example\"' \\
             'location = \"inbox\"' 'sender = \"a/keys/operator.pub.asc\"' 'key = \"agent.sec.asc\"' > agent.toml
         # The agent collects the files after each command.
         echo \"trap 'mv drop/* inbox 2> /dev/null || true' DEBUG\" > collect",
        fixture("full.xml").display()
    );
    assert_eq!(terminal.run(&set_up), "");
    terminal.environment.push(("BASH_ENV", "collect".into()));
    assert_current("docs/failover.md", |page| terminal.replay(page));
    assert_eq!(terminal.run("sqlite3 copy.db 'SELECT id FROM noonday_load'"), "20261217D\n");
}

#[test]
fn what_the_readme_shows_is_from_the_walk_throughs() {
    let pages =
        [include_str!("../../docs/first-deposit.md"), include_str!("../../docs/first-restore.md")];
    let blocks = include_str!("../../README.md").split("```console\n").skip(1);
    let shown: Vec<_> = blocks.map(|block| block.split("```").next().unwrap()).collect();
    assert!(!shown.is_empty());
    for block in shown {
        assert!(pages.iter().any(|page| page.contains(block)), "no walk-through has:\n{block}");
    }
}

#[test]
fn the_commonest_errors_read_as_they_are_recorded() {
    let (mut terminal, sshd) = (Terminal::new(SUNDAY), Sshd::start());
    terminal.stand_ins.extend([
        ("sftp://example@sftp.example.net/incoming", sshd.url()),
        ("127.0.0.1:2222", format!("127.0.0.1:{}", sshd.port())),
        ("[127.0.0.1]:2222", format!("[127.0.0.1]:{}", sshd.port())),
    ]);
    let home = terminal.home.path();
    for name in ["full.xml", "diff.xml"] {
        fs::copy(fixture(name), home.join(name)).unwrap();
    }
    fs::copy(sshd.known_hosts(), home.join("pinned")).unwrap();
    assert_current("tests/fixtures/errors.md", |page| terminal.replay(page));
}
