//! The sets among a folder's files, as far as their names tell.

use chrono::NaiveDate;

use crate::format::{Format, SetName, registry};
use crate::model::{DomainName, Timestamp};
use crate::seal::PartSet;

/// A set that lies in a folder, and has not been opened.
#[derive(Clone)]
pub struct RemoteSet {
    pub format: &'static dyn Format,
    pub set: PartSet,
    /// None where the format's names have none.
    pub tld: Option<DomainName>,
    pub day: NaiveDate,
    pub is_full: bool,
    is_thin: bool,
    revision: u32,
}

impl RemoteSet {
    /// Oldest first, and of one day the incremental one first.
    pub fn among(names: &[String]) -> Vec<Self> {
        let of = |&format: &&'static dyn Format| {
            format.layout().group(names).into_iter().map(move |set| Self::new(format, set))
        };
        let mut all = Vec::from_iter(registry::ALL.iter().flat_map(of));
        all.sort_by_key(|it| (it.day, it.revision, it.is_full));
        all
    }

    /// Those that can be opened, though their names give them no place in a chain.
    pub fn misnamed_among(names: &[String]) -> Vec<Self> {
        let of = |&format: &&'static dyn Format| {
            format.layout().misnamed_sets(names).into_iter().map(move |set| Self::new(format, set))
        };
        registry::ALL.iter().flat_map(of).collect()
    }

    fn new(format: &'static dyn Format, set: PartSet) -> Self {
        match format.parse_name(&set.name, Timestamp::now().utc().date_naive()) {
            Some(SetName { tld, date, is_full, is_thin, revision, .. }) => Self {
                format,
                set,
                tld,
                day: date,
                is_full,
                is_thin,
                revision: revision.unwrap_or(0),
            },
            // One whose name has no date is refused when it is read.
            None => {
                let day = NaiveDate::MIN;
                Self { format, set, tld: None, day, is_full: true, is_thin: false, revision: 0 }
            }
        }
    }

    /// Why it is not complete, as far as names can tell.
    pub fn incomplete(&self) -> Option<String> {
        self.format.layout().incomplete(&self.set)
    }

    /// Whether `other` makes it pointless: as a later revision, or by holding more than a thin deposit.
    pub fn is_superseded_by(&self, other: &RemoteSet) -> bool {
        let is_twin =
            (self.day, self.is_full, self.is_thin) == (other.day, other.is_full, other.is_thin);
        self.tld == other.tld
            && (self.is_thin && !other.is_thin
                || is_twin && other.revision > self.revision && other.incomplete().is_none())
    }
}

impl PartialEq for RemoteSet {
    fn eq(&self, other: &Self) -> bool {
        self.set == other.set
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The names of the sets that are worth reading, in order.
    fn chosen(files: &str) -> String {
        let all = RemoteSet::among(&Vec::from_iter(files.split_whitespace().map(String::from)));
        let kept = all.iter().filter(|one| !all.iter().any(|other| one.is_superseded_by(other)));
        Vec::from_iter(kept.map(|one| one.set.name.as_str())).join(" ")
    }

    #[test]
    fn sets_come_oldest_first_and_a_days_incremental_one_before_its_full_one() {
        let files = "wf261220.pgp notes.txt wi261221.pgp WI261220.PGP";
        assert_eq!(chosen(files), "wi261220 wf261220 wi261221");
    }

    #[test]
    fn a_later_revision_counts_only_once_it_is_complete() {
        let first =
            "a_2026-12-20_full_S1_R0.ryde a_2026-12-20_full_S1_R0.sig a_2026-12-20_full_S1_R1.ryde";
        assert_eq!(chosen(first), "a_2026-12-20_full_S1_R0 a_2026-12-20_full_S1_R1");
        assert_eq!(
            chosen(&format!("{first} a_2026-12-20_full_S1_R1.sig")),
            "a_2026-12-20_full_S1_R1"
        );
    }

    #[test]
    fn a_thin_deposit_yields_only_to_its_own_tld() {
        let files = "a_2026-12-21_thin_S1_R0.ryde a_2026-12-20_full_S1_R0.ryde b_2026-12-21_thin_S1_R0.ryde";
        assert_eq!(chosen(files), "a_2026-12-20_full_S1_R0 b_2026-12-21_thin_S1_R0");
    }
}
