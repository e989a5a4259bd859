//! The examples with which each command's help and man page end.

use clap::Command;

/// What an example does, and its command line.
pub type Example = (&'static str, &'static str);

/// By the words that name each command.
const ALL: &[(&str, &[Example])] = &[
    (
        "",
        &[
            ("Try it on an invented registry", "noonday demo"),
            (
                "Set up escrow deposits from your own database",
                "noonday init escrow --tld example --format rde --database postgres:///registry",
            ),
        ],
    ),
    (
        "demo",
        &[("Invent a small registry in the folder trial", "noonday demo trial --domains 100")],
    ),
    (
        "init",
        &[
            ("Be asked for the TLD, the database and the format", "noonday init"),
            (
                "Set up escrow deposits from PostgreSQL",
                "noonday init escrow --tld example --format rde --database postgres:///registry",
            ),
        ],
    ),
    (
        "views",
        &[(
            "Give a FRED database the views and a read-only role",
            "noonday views fred | psql -d fred",
        )],
    ),
    (
        "migrate",
        &[(
            "Bring the tables up to date after an upgrade",
            "noonday migrate --config /etc/noonday/noonday.toml",
        )],
    ),
    (
        "history",
        &[
            (
                "See what was deposited on one day",
                "noonday history --from 2026-12-20 --to 2026-12-20",
            ),
            (
                "Write a page for an auditor",
                "noonday history --from 2026-01-01 --html history.html",
            ),
        ],
    ),
    (
        "import",
        &[
            ("Load a plain deposit", "noonday import example_2026-12-20_full_S1_R0.xml"),
            (
                "Load sealed deposits, oldest first",
                "noonday import inbox/*.ryde --key agent.sec.asc --sender registry.pub.asc",
            ),
            (
                "Restore the registry of a day",
                "noonday import inbox --as-of 2026-12-22 --key agent.sec.asc --sender registry.pub.asc",
            ),
        ],
    ),
    (
        "export",
        &[
            ("Issue today again, after mending the data", "noonday export --redo"),
            (
                "Write the current data as XML, and deliver nothing",
                "noonday export --full --out trial --plain",
            ),
        ],
    ),
    (
        "deliver",
        &[
            ("Send whatever is waiting", "noonday deliver"),
            ("Send a set that its recipient has lost", "noonday deliver --again wi261221"),
        ],
    ),
    (
        "withdraw",
        &[(
            "Take back a day that was issued by mistake",
            "noonday withdraw --date 2026-12-21 --feed escrow",
        )],
    ),
    (
        "verdict",
        &[(
            "Record the agent's word that a deposit has passed",
            "noonday verdict --feed escrow --date 2026-12-20 passed",
        )],
    ),
    (
        "drill",
        &[
            ("Restore from each feed's archive", "noonday drill"),
            (
                "Use a secret key that is kept elsewhere",
                "noonday drill --feed escrow --key /media/safe/archive.sec.asc",
            ),
        ],
    ),
    (
        "verify",
        &[
            (
                "Check all that a registry has sent",
                "noonday verify inbox --key agent.sec.asc --sender registry.pub.asc",
            ),
            (
                "Check a plain deposit of a country-code registry",
                "noonday verify deposit.xml --rules rfc",
            ),
        ],
    ),
    (
        "show",
        &[(
            "Print a domain with its contacts and hosts",
            "noonday show inbox shop.example --as-of 2026-12-22 --key agent.sec.asc --sender registry.pub.asc",
        )],
    ),
    (
        "diff",
        &[(
            "List what changed in two days",
            "noonday diff inbox --from 2026-12-20 --to 2026-12-22 --key agent.sec.asc --sender registry.pub.asc",
        )],
    ),
    ("receive", &[("Load what is new from one source", "noonday receive --source example")]),
    ("serve", &[("Answer queries, and log them as JSON", "noonday serve --log-format json")]),
    ("run", &[("Run as the service does", "noonday run --config /etc/noonday/noonday.toml")]),
    ("status", &[("List a month of one feed's sets", "noonday status --feed escrow --days 31")]),
    (
        "check",
        &[
            ("Rehearse the next run", "noonday check"),
            ("Check a changed configuration before a reload", "noonday check --quick"),
        ],
    ),
    ("keys", &[("Make a key pair", "noonday keys generate keys/operator")]),
    (
        "keys generate",
        &[(
            "Make a key pair with a name",
            "noonday keys generate keys/operator --name data@example.com",
        )],
    ),
    (
        "keys show",
        &[("Read the fingerprint of a key that you were sent", "noonday keys show agent.pub.asc")],
    ),
    (
        "completions",
        &[(
            "Install completion for bash",
            "noonday completions bash > /etc/bash_completion.d/noonday",
        )],
    ),
    ("man", &[("Install the pages", "noonday man /usr/local/share/man/man1")]),
];

/// Those of the command that these words name, after `noonday`.
pub fn of(words: &[&str]) -> &'static [Example] {
    let words = words.join(" ");
    ALL.iter().find(|(command, _)| *command == words).map_or(&[], |(_, examples)| examples)
}

/// Ends the help of a command, and of each one below it, with its examples.
pub fn add_to_help(command: Command, words: &[&str]) -> Command {
    let mut text = command.get_after_help().map(|it| format!("{it}\n\n")).unwrap_or_default();
    text += "Examples:";
    for (what, line) in of(words) {
        text += &format!("\n  {what}:\n    {line}");
    }
    command.after_help(text).mut_subcommands(|below| {
        let name = below.get_name().to_owned();
        add_to_help(below, &[words, &[&name]].concat())
    })
}

/// Panics unless each command has an example, and `root` accepts each example as that command.
#[cfg(test)]
pub fn assert_complete(root: &Command, command: &Command, words: &[&str]) {
    assert!(!of(words).is_empty(), "{words:?} has no example");
    for (_, line) in of(words) {
        let typed: Vec<_> = line.split(' ').take_while(|word| !["|", ">"].contains(word)).collect();
        assert!(typed[1..].starts_with(words), "{line}");
        root.clone().try_get_matches_from(typed).unwrap_or_else(|error| panic!("{line}: {error}"));
    }
    for below in command.get_subcommands() {
        assert_complete(root, below, &[words, &[below.get_name()]].concat());
    }
}
