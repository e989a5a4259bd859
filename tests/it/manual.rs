//! The manual's walk-throughs and the commonest errors, held to what the program prints.

use std::fs;

use crate::rig::postgres::Postgres;
use crate::rig::sshd::Sshd;
use crate::rig::transcript::{Terminal, assert_current};
use crate::rig::{fixture, port};

const SUNDAY: &str = "2026-12-20 00:00:05";
const MONDAY: &str = "2026-12-21 00:00:05";

/// The agent makes a key, the registry deposits for two days, and the agent verifies and restores.
#[test]
fn the_three_walk_throughs_print_what_they_show() {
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
        let next_day = format!(
            "psql -qd registry -c \"UPDATE names SET paid_until = '2031-03-01' WHERE id = 1\" &&
             cd escrow && NOW='{MONDAY}' noonday export > /dev/null &&
             cp keys/operator.pub.asc {0}/registry.pub.asc && cp -r {1} {0}/inbox",
            at_agent.display(),
            sshd.folder().display()
        );
        assert_eq!(registry.run(&next_day), "");
        agent.environment.push(("NOW", "2026-12-21 09:00:00".into()));
        before + &agent.replay(after)
    });
    assert_current("docs/first-restore.md", |page| agent.replay(page));
}

#[test]
fn what_the_readme_shows_is_from_the_walk_throughs() {
    let pages =
        [include_str!("../../docs/first-deposit.md"), include_str!("../../docs/first-restore.md")];
    let blocks = include_str!("../../README.md").split("```console\n").skip(1);
    let shown = Vec::from_iter(blocks.map(|block| block.split("```").next().unwrap()));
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
