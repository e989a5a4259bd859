//! The cut-off of a feed of deposits, and the instant that they carry.

use chrono::{DateTime, Utc};

use super::deposit::{Deposit, RDE};
use super::site::Site;
use super::{eventually, sh};

/// The start of a second that is later than all that has happened, once it has come.
pub fn next_second() -> DateTime<Utc> {
    let second = DateTime::from_timestamp(Utc::now().timestamp() + 1, 0).unwrap();
    eventually("the next second", || Utc::now() >= second);
    second
}

impl Site {
    /// Gives the site a feed of deposits from `url`, whose cut-off is `cutoff`'s time of day.
    pub fn deposit_from(&self, url: &str, cutoff: DateTime<Utc>) {
        self.configure(&format!("{RDE}cutoff = '{}'", cutoff.format("%H:%M:%S")));
        self.use_database(url);
    }

    /// The first deposit in the outbox, which is a full one.
    #[track_caller]
    pub fn first_deposit(&self) -> Deposit {
        self.deposit("example", &format!("{}_full_R0", &self.outbox()[0][8..18]))
    }

    /// A one-off deposit that carries the instant of its snapshot.
    #[track_caller]
    pub fn one_off_deposit(&self) -> Deposit {
        self.ok("export --full --plain --out once");
        Deposit::parse(sh(self.folder(), "cat once/*_R0.xml; rm -r once"))
    }
}

impl Deposit {
    pub fn watermark(&self) -> DateTime<Utc> {
        self.text("//~watermark").parse().unwrap()
    }
}
