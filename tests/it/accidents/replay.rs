//! The Replay promise on bad days: after every run, the recipient's copy equals the registry as its
//! operator means it to be, or someone has had an exit code that is not 0.

use std::fs;

use chrono::{Days, NaiveDate};

use crate::rig::churn::Churn;
use crate::rig::gpg::Kind;
use crate::rig::registry::{ENGINES, Registry};
use crate::rig::session::Session;
use crate::rig::site::Site;
use crate::rig::{eventually, sh};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Accident {
    /// The database is wrong for one run, and is then restored.
    Database(&'static str),
    /// So is the configuration.
    Misspelling,
    KeyUnreadable,
    StateLost,
    StateFromBackup,
    NewDestination,
    NewKey,
    DayInTheFuture,
    SetLost,
    DeliveryPutOff,
    /// A table changes its shape, and keeps its meaning, as the export begins.
    Migration,
    FlippedBit(StateFile),
    /// The operator confirms a loss that is meant, on the next day, when a second one is not.
    LateConfirmation,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum StateFile {
    Ledger,
    Snapshot,
    Fingerprints,
    SealedFile,
    /// What the recipient has seen.
    Seen,
}

const ACCIDENTS: [Accident; 24] = [
    Accident::Database("DROP TABLE domain_nameserver"),
    Accident::Database("ALTER TABLE contact_postal RENAME TO contact_postals"),
    Accident::Database("ALTER TABLE domain RENAME expires_at TO expiry"),
    Accident::Database("DELETE FROM domain_status"),
    Accident::Database("DELETE FROM contact; DELETE FROM host"),
    Accident::Database("DELETE FROM domain"),
    Accident::Misspelling,
    Accident::KeyUnreadable,
    Accident::StateLost,
    Accident::StateFromBackup,
    Accident::NewDestination,
    Accident::NewKey,
    Accident::DayInTheFuture,
    Accident::SetLost,
    Accident::DeliveryPutOff,
    Accident::Migration,
    Accident::FlippedBit(StateFile::Ledger),
    Accident::FlippedBit(StateFile::Ledger),
    Accident::FlippedBit(StateFile::Ledger),
    Accident::FlippedBit(StateFile::Snapshot),
    Accident::FlippedBit(StateFile::Fingerprints),
    Accident::FlippedBit(StateFile::SealedFile),
    Accident::FlippedBit(StateFile::Seen),
    Accident::LateConfirmation,
];

struct Trial {
    site: Site,
    format: &'static str,
    seed: u64,
    /// Each new party has a copy of its own, and a destination of that name.
    party: String,
    day: NaiveDate,
    random: fastrand::Rng,
}

impl Trial {
    fn configure(&self, more: &str) {
        let Self { format, party, .. } = self;
        self.site.configure(&format!("format = '{format}'\ndestination = '{party}'\n{more}"));
    }

    fn export(&self, flags: &str) -> bool {
        self.site.run(&format!("export --date {} {flags}", self.day)).code == Some(0)
    }

    /// Lets the recipient look, and says whether both sides have had exit 0. If so, the copy must
    /// be the `truth`.
    fn is_calm(&self, exported: bool, truth: &str, what: &str) -> bool {
        let Self { site, party, format, seed, day, .. } = self;
        let received = site.run(&site.recipient(party, &format!("location = '{party}'")));
        let is_calm = exported && received.code == Some(0);
        assert!(
            !is_calm || site.rendered(party, format) == truth,
            "{format}, seed {seed}, {day}, {what}"
        );
        is_calm
    }

    fn new_party(&mut self) {
        self.party = format!("party{}", self.day);
        self.configure("");
    }

    /// The registry's full set as it is now.
    fn truth(&self) -> String {
        self.site.rendered_from(&self.site.registry.url(), self.format)
    }

    /// Restores the database after `work`.
    fn on_a_copy(&self, work: impl FnOnce() -> bool) -> bool {
        let run = |on_sqlite: &str, on_postgres: &str| match &self.site.registry {
            Registry::Postgres(server) => server.psql(&server.url("postgres"), on_postgres),
            _ => sh(self.site.folder(), on_sqlite),
        };
        run("cp registry.db sound.db", "CREATE DATABASE sound TEMPLATE registry");
        let outcome = work();
        run(
            "rm registry.db*; mv sound.db registry.db",
            "DROP DATABASE registry WITH (FORCE); ALTER DATABASE sound RENAME TO registry",
        );
        outcome
    }

    fn export_during_migration(&self) -> bool {
        let site = &self.site;
        std::thread::scope(|scope| {
            let Registry::Postgres(server) = &site.registry else {
                let export = scope.spawn(|| self.export(""));
                site.sql(
                    "BEGIN IMMEDIATE; ALTER TABLE domain RENAME expires_at TO old;
                     ALTER TABLE domain ADD expires_at; UPDATE domain SET expires_at = old; COMMIT",
                );
                return export.join().unwrap();
            };
            let mut session = Session::start(&mut server.client(&site.registry.url()));
            session.run(
                "BEGIN; ALTER TABLE registrar DROP CONSTRAINT registrar_iana_id_check,
                 ALTER iana_id TYPE text",
            );
            let export = scope.spawn(|| self.export(""));
            let waiting = "SELECT count(*) FROM pg_locks WHERE NOT granted";
            eventually("the export to wait", || export.is_finished() || site.sql(waiting) != "0");
            session.run("COMMIT");
            export.join().unwrap()
        })
    }

    /// Flips a bit in the newest of the `files`, in a byte that is not 0, since those are mostly unused.
    fn flip_bit(&mut self, files: &str) {
        let newest = sh(self.site.folder(), &format!("ls -t {files} 2> /dev/null || true"));
        let Some(path) = newest.lines().next().map(|name| self.site.path(name)) else { return };
        let mut bytes = fs::read(&path).unwrap();
        let places: Vec<usize> = (0..bytes.len()).filter(|at| bytes[*at] != 0).collect();
        bytes[places[self.random.usize(..places.len())]] ^= 1 << self.random.u8(..8);
        fs::write(path, bytes).unwrap();
    }

    /// Exports after a bit has flipped, and if that fails, follows the runbook.
    fn export_with_damage(&mut self, file: StateFile, truth: &str) -> bool {
        let folder = self.site.folder().to_owned();
        let what = &format!("{file:?}");
        match file {
            StateFile::Ledger => {
                sh(&folder, "sqlite3 state/ledger.db 'PRAGMA wal_checkpoint(TRUNCATE)'");
                self.flip_bit("state/ledger.db");
                let exported = self.export("");
                self.is_calm(exported, truth, what);
                if !exported || self.site.run("check --quick").code != Some(0) {
                    sh(&folder, "rm -r state");
                }
            }
            StateFile::Snapshot => {
                sh(&folder, "mv recipient.pub away");
                self.export("");
                sh(&folder, "mv away recipient.pub");
                self.flip_bit("state/snapshots/*");
                if !self.is_calm(self.export(""), truth, what) {
                    return self.export("--redo");
                }
            }
            StateFile::Fingerprints => self.flip_bit("state/fingerprints/*/*"),
            StateFile::SealedFile => {
                if self.export("--no-deliver") {
                    self.flip_bit(&format!("state/sets/*/{}.*/*.{{pgp,ryde}}", self.day));
                    self.site.run("deliver").exits(1);
                    self.site.ok(&format!("withdraw --date {}", self.day));
                }
            }
            StateFile::Seen => {
                let seen = format!("{}-state/sources/*/seen.json", self.party);
                self.flip_bit(&seen);
                if !self.is_calm(self.export(""), truth, what) {
                    sh(&folder, &format!("rm -f {seen}"));
                }
            }
        }
        self.export("")
    }

    fn confirm_late(&mut self) {
        self.site.sql("ALTER TABLE contact RENAME fax TO telefax");
        self.export("");
        self.day = self.day + Days::new(1);
        let truth = self.truth();
        let exported = self.on_a_copy(|| {
            self.site.sql("DELETE FROM domain");
            self.export("--confirm-deletions")
        });
        self.is_calm(exported, &truth, "a late confirmation");
        self.is_calm(self.export("--redo"), &truth, "the day after a confirmation");
        self.site.sql("ALTER TABLE contact RENAME telefax TO fax");
    }

    /// Has the accident, and does what an operator who reads the messages would do.
    fn suffer(&mut self, accident: Accident, truth: &str) {
        let (what, folder) = (&format!("{accident:?}"), self.site.folder().to_owned());
        let shell = |script: &str| drop(sh(&folder, script));
        let exported = match accident {
            Accident::Database(sql) => self.on_a_copy(|| {
                self.site.sql(sql);
                self.export("")
            }),
            Accident::Migration => self.on_a_copy(|| self.export_during_migration()),
            Accident::FlippedBit(file) => self.export_with_damage(file, truth),
            Accident::LateConfirmation => return self.confirm_late(),
            Accident::Misspelling => {
                self.configure("tld = 'exmaple'");
                let exported = self.export("");
                self.configure("");
                exported
            }
            Accident::KeyUnreadable => {
                shell("mv recipient.pub away");
                let exported = self.export("");
                shell("mv away recipient.pub");
                exported
            }
            Accident::StateLost | Accident::StateFromBackup => {
                self.is_calm(self.export(""), truth, what);
                shell("rm -r state");
                if accident == Accident::StateFromBackup {
                    shell("cp -r backup state");
                }
                self.export("")
            }
            Accident::NewDestination => {
                self.new_party();
                self.export("")
            }
            Accident::NewKey => {
                let name = format!("key{}", self.day);
                self.site.gpg.generate(Kind::Curve25519, &name, None);
                self.site.gpg.export_public(&name, &folder.join("recipient.pub"), true);
                self.site.gpg.export_secret(&name, &folder.join("recipient.sec"), false);
                let party = &self.party;
                shell(&format!("rm -rf ./{party} ./{party}.db* ./{party}-state"));
                self.export("")
            }
            Accident::DayInTheFuture => {
                self.site.run("export --date 2062-01-01");
                self.is_calm(self.export(""), truth, what);
                self.site.ok("withdraw --date 2062-01-01");
                self.export("")
            }
            Accident::SetLost => {
                self.export("");
                return shell(&format!("rm -f ./{}/*{}*", self.party, self.day.format("%y*%m*%d")));
            }
            Accident::DeliveryPutOff => {
                self.export("--no-deliver");
                return;
            }
        };
        self.is_calm(exported, truth, what);
    }
}

fn replay(format: &'static str, seed: u64) {
    let day = NaiveDate::from_ymd_opt(2026, 10, 1).unwrap();
    let engine = ENGINES[seed as usize % 2];
    let random = fastrand::Rng::with_seed(seed);
    let site = Site::loaded(engine);
    let mut trial = Trial { site, format, seed, party: "first".into(), day, random };
    trial.configure("");
    assert!(trial.export(""));
    sh(trial.site.folder(), "cp -r state backup");
    let mut churn = Churn::new(seed);
    let mut accidents = ACCIDENTS;
    trial.random.shuffle(&mut accidents);
    for accident in accidents {
        // An accident's day is sometimes followed at once by another's, and otherwise by a sound one.
        let sound_day = (trial.random.u8(..3) > 0).then_some(None);
        for accident in [Some(accident)].into_iter().chain(sound_day) {
            trial.day = trial.day + Days::new(1);
            trial.site.sql(&churn.changes(3));
            let truth = &trial.truth();
            match accident {
                Some(accident) => trial.suffer(accident, truth),
                None => _ = trial.is_calm(trial.export(""), truth, "a sound day"),
            }
        }
    }
    // An exit code that is not 0 must not be the end of it: a full set mends everything.
    let truth = &trial.truth();
    for flags in ["--full", ""] {
        trial.day = trial.day + Days::new(1);
        let is_calm = trial.is_calm(trial.export(flags), truth, "the end");
        assert!(
            is_calm || !flags.is_empty(),
            "{format}, seed {seed}: {}",
            trial.site.run("status").out
        );
    }
}

/// An odd one reads PostgreSQL, and an even one SQLite. More seeds can be tried by hand.
fn seeds() -> impl Iterator<Item = u64> {
    1..=std::env::var("NOONDAY_REPLAY_SEEDS").map_or(1, |count| count.parse().unwrap())
}

#[test]
fn after_any_accident_a_whois_data_copy_is_right_or_a_run_has_failed() {
    seeds().for_each(|seed| replay("whois-data", seed + 1));
}

#[test]
fn after_any_accident_an_escrow_copy_is_right_or_a_run_has_failed() {
    seeds().for_each(|seed| replay("rde", seed + 100));
}
