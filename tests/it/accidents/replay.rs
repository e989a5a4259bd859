//! The Replay promise on bad days: after every run, the recipient's copy equals the registry as its
//! operator means it to be, or someone has had an exit code that is not 0.

use chrono::{Days, NaiveDate};

use super::feed_of;
use crate::rig::churn::Churn;
use crate::rig::gpg::Kind;
use crate::rig::sh;
use crate::rig::site::Site;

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
}

const ACCIDENTS: [Accident; 15] = [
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
];

struct Trial {
    site: Site,
    format: &'static str,
    seed: u64,
    /// Each new party has a copy of its own, and a destination of that name.
    party: String,
    day: NaiveDate,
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
        let Self { site, party, format, seed, day } = self;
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

    /// Has the accident, and does what an operator who reads the messages would do.
    fn suffer(&mut self, accident: Accident, truth: &str) {
        let (what, folder) = (&format!("{accident:?}"), self.site.folder().to_owned());
        let shell = |script: &str| drop(sh(&folder, script));
        let exported = match accident {
            Accident::Database(sql) => {
                shell("cp registry.db sound.db");
                self.site.sql(sql);
                let exported = self.export("");
                shell("rm registry.db*; mv sound.db registry.db");
                exported
            }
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
    let mut trial = Trial { site: feed_of(format), format, seed, party: "first".into(), day };
    trial.configure("");
    assert!(trial.export(""));
    sh(trial.site.folder(), "cp -r state backup");
    let (mut churn, mut random) = (Churn::new(seed), fastrand::Rng::with_seed(seed));
    let mut accidents = ACCIDENTS;
    random.shuffle(&mut accidents);
    for accident in accidents {
        // An accident's day is sometimes followed at once by another's, and otherwise by a sound one.
        for accident in [Some(accident)].into_iter().chain((random.u8(..3) > 0).then_some(None)) {
            trial.day = trial.day + Days::new(1);
            trial.site.sql(&churn.changes(3));
            let truth = &trial.site.rendered("registry", format);
            match accident {
                Some(accident) => trial.suffer(accident, truth),
                None => _ = trial.is_calm(trial.export(""), truth, "a sound day"),
            }
        }
    }
    // An exit code that is not 0 must not be the end of it: a full set mends everything.
    let truth = &trial.site.rendered("registry", format);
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

/// More seeds can be tried by hand.
fn seeds() -> impl Iterator<Item = u64> {
    1..=std::env::var("NOONDAY_REPLAY_SEEDS").map_or(1, |count| count.parse().unwrap())
}

#[test]
fn after_any_accident_a_whois_data_copy_is_right_or_a_run_has_failed() {
    seeds().for_each(|seed| replay("whois-data", seed));
}

#[test]
fn after_any_accident_an_escrow_copy_is_right_or_a_run_has_failed() {
    seeds().for_each(|seed| replay("rde", seed + 100));
}
