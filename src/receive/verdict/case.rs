//! A deposit as one day's escrow, which is judged by what was owed on that day.

use chrono::{Datelike, NaiveDate, Weekday};

use super::dossier::Dossier;
use crate::format::escrow::{FILE_NAME, SUNDAY_RULE};
use crate::model::{SetHeader, Timestamp};
use crate::support::rules::{Profile, RuleSet};

/// A deposit that an agent has to give a verdict on.
pub struct Case {
    /// That of its set, after which its notification is named.
    pub name: String,
    /// The day that it was sent for.
    pub day: NaiveDate,
    pub is_full: bool,
    pub revision: u32,
    /// Changes when its files do.
    pub stamp: String,
    pub received_at: Timestamp,
    /// None while it cannot be judged.
    pub dossier: Option<Dossier>,
}

impl Case {
    /// Takes in what the deposit has turned out to hold. One that is named for another day fails
    /// the day of its name, unless names are not checked at all.
    pub fn open(&mut self, header: &SetHeader, mut dossier: Dossier, rules: &RuleSet) {
        self.is_full = header.is_full();
        self.revision = header.revision;
        let is_reported = dossier.findings.0.iter().any(|it| it.id.as_deref() == Some(FILE_NAME));
        if rules.skips(FILE_NAME, "name") {
            self.day = header.day;
        } else if header.day != self.day && !is_reported {
            let what =
                format!("it is named for {}, but its watermark is {}", self.day, header.as_of);
            dossier.add((FILE_NAME, "name"), &header.id, what);
        }
        self.dossier = Some(dossier);
    }
}

/// Under ICANN's rules a differential deposit passes on a Sunday only beside a full one that does.
/// It waits for as long as that cannot be judged. The `cases` are those of one TLD.
pub fn require_full_on_sundays(cases: &mut [Case], rules: &RuleSet) {
    if rules.profile != Profile::Icann || rules.skips(SUNDAY_RULE.0, SUNDAY_RULE.1) {
        return;
    }
    for at in 0..cases.len() {
        let day = cases[at].day;
        if day.weekday() != Weekday::Sun || cases[at].is_full {
            continue;
        }
        let full = || cases.iter().filter(|case| case.day == day && case.is_full);
        let has_passed = full().any(|case| case.dossier.as_ref().is_some_and(Dossier::has_passed));
        let is_open = full().any(|case| case.dossier.is_none());
        let Case { name, dossier, .. } = &mut cases[at];
        if !has_passed && is_open {
            dossier.take_if(|dossier| dossier.has_passed());
        } else if let Some(dossier) = dossier.as_mut().filter(|_| !has_passed) {
            dossier.add(SUNDAY_RULE, name, "a Sunday needs a full deposit, and none has passed");
        }
    }
}
