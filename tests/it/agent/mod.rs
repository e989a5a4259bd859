//! An escrow agent who receives from another producer: verdicts, convergence and salvage.

mod convergence;
mod history;
mod losses;
mod producer;
mod restore;
mod salvage;
mod sending;
mod sources;
mod upgrade;
mod verdicts;

use std::collections::BTreeMap;
use std::fs;

use self::producer::{Deposit, State};
use crate::rig::registry::{Engine, Registry};
use crate::rig::site::{Run, Site};
use crate::rig::{conformance, names, sh, xmllint, xpath};

const KEYS: &str = "--key recipient.sec --sender operator.pub";
/// The 13th of December 2026 is one.
const SUNDAY: u32 = 13;

/// An installation whose one source is an agent's, and whose `on_failure` adds a line to `alerts`.
struct Agent {
    site: Site,
}

impl Agent {
    fn new(source: &str) -> Self {
        Self::on(Engine::Sqlite, source)
    }

    fn on(engine: Engine, source: &str) -> Self {
        let agent = Self { site: Site::new(engine) };
        agent.configure(&format!("database = '{}'", agent.site.registry.url()), source);
        sh(agent.site.folder(), "mkdir inbox; touch alerts");
        agent
    }

    /// `source` adds to or overrides the source's settings.
    fn configure(&self, top: &str, source: &str) {
        let usual = [
            "name = 'registry'",
            "location = 'inbox'",
            "sender = 'operator.pub'",
            "key = 'recipient.sec'",
            "agent = 'Keep&Hold'",
            "retries = 0",
        ];
        let key = |line: &str| line.split(' ').next().map(str::to_owned);
        let usual =
            usual.into_iter().filter(|line| source.lines().all(|own| key(own) != key(line)));
        let usual = usual.collect::<Vec<_>>().join("\n");
        let hook = "on_failure = 'echo \"$NOONDAY_STAGE $NOONDAY_MESSAGE\" >> alerts'";
        let top = format!("{top}\n{hook}\nmetrics_file = 'metrics'");
        self.site.write("noonday.toml", format!("{top}\n[[source]]\n{usual}\n{source}\n"));
    }

    /// One who has received a Sunday's full deposit of this `state`, and the deposit.
    fn after_sunday(state: &State) -> (Self, Deposit) {
        let agent = Self::new("");
        let sunday = Deposit::full(SUNDAY, state);
        agent.send(&sunday);
        agent.receive(SUNDAY).exits(0).says("has passed");
        (agent, sunday)
    }

    fn send(&self, deposit: &Deposit) {
        deposit.seal(&self.site, "inbox", &deposit.name());
    }

    fn send_all(&self, deposits: &[Deposit]) {
        for deposit in deposits {
            self.send(deposit);
        }
    }

    /// At nine in the morning of a day of December 2026.
    fn run(&self, day: u32, arguments: &str) -> Run {
        self.site.at(&format!("2026-12-{day:02} 09:00:00"), arguments)
    }

    fn receive(&self, day: u32) -> Run {
        self.run(day, "receive")
    }

    fn read(&self, file: &str) -> String {
        fs::read_to_string(self.site.path(file)).unwrap()
    }

    /// By the name of each notification, less its TLD, its year and its month: its text.
    fn notifications(&self) -> BTreeMap<String, String> {
        let read = |name: String| {
            let short = name.replace(".notification.xml", "").replace("example_2026-12-", "");
            (short.replace("_S1", ""), self.read(&format!("notifications/{name}")))
        };
        names(&self.site.path("notifications")).into_iter().map(read).collect()
    }

    /// Each notification's short name, its status and the codes of its results, as xmllint reads them.
    #[track_caller]
    fn verdicts(&self) -> Vec<String> {
        let describe = |(name, xml): (String, String)| {
            if cfg!(conformance) {
                let schema = conformance("rde-xsd/all.xsd");
                xmllint(&xml, &["--noout", "--schema", schema.to_str().unwrap()]);
            }
            let codes = (1..=4).map(|at| format!(", ' ', //~result[{at}]/@code"));
            let path = format!("normalize-space(concat(/*/~status{}))", codes.collect::<String>());
            format!("{name} {}", xpath(&xml, &path))
        };
        self.notifications().into_iter().map(describe).collect()
    }

    fn copy(&self) -> Vec<String> {
        rows(&self.site.registry)
    }
}

/// What a copy has of a producer's state, in the form of [`State::rows`].
fn rows(copy: &Registry) -> Vec<String> {
    if matches!(copy, Registry::Sqlite(file) if !file.exists()) {
        return Vec::new();
    }
    let tables = match copy {
        Registry::Sqlite(_) => "SELECT name FROM sqlite_schema",
        _ => "SELECT tablename FROM pg_tables",
    };
    if !copy.sql(tables).lines().any(|table| table == "domain") {
        return Vec::new();
    }
    let sql = "SELECT 'domain ' || name || ' ' || registrar || ' ' || status || ' ' || host
               FROM domain JOIN domain_status s ON s.domain = name
               JOIN domain_nameserver n ON n.domain = name
               UNION ALL SELECT 'host ' || name FROM host
               UNION ALL SELECT 'registrar ' || handle FROM registrar";
    let mut rows: Vec<_> = copy.sql(sql).lines().map(str::to_owned).collect();
    rows.sort();
    rows
}
