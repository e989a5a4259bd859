//! The sets among a folder's files, as far as their names tell.

use std::collections::{BTreeMap, BTreeSet};

use chrono::NaiveDate;

use crate::format::{ReadFormat, SetName, registry};
use crate::model::{DomainName, Timestamp};
use crate::seal::PartSet;
use crate::transport::Entry;

/// A set that lies in a folder, and has not been opened.
#[derive(Clone)]
pub struct RemoteSet {
    pub format: &'static dyn ReadFormat,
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
        let of = |&format: &&'static dyn ReadFormat| {
            format
                .properties()
                .layout
                .group(names)
                .into_iter()
                .map(move |set| Self::new(format, set))
        };
        let mut all: Vec<_> = registry::READ.iter().flat_map(of).collect();
        all.sort_by_key(|it| (it.day, it.revision, it.is_full));
        all
    }

    /// Those that can be opened, though their names give them no place in a chain.
    pub fn misnamed_among(names: &[String]) -> Vec<Self> {
        let of = |&format: &&'static dyn ReadFormat| {
            format
                .properties()
                .layout
                .misnamed_sets(names)
                .into_iter()
                .map(move |set| Self::new(format, set))
        };
        registry::READ.iter().flat_map(of).collect()
    }

    fn new(format: &'static dyn ReadFormat, set: PartSet) -> Self {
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

    /// Its files in a listing, which is in the order of their names.
    pub fn entries_in<'a>(&self, listing: &'a [Entry]) -> impl Iterator<Item = &'a Entry> {
        let places = self
            .set
            .files
            .iter()
            .filter_map(|file| listing.binary_search_by(|it| it.name.cmp(file)).ok());
        places.collect::<BTreeSet<_>>().into_iter().map(|at| &listing[at])
    }

    /// Why it is not complete, as far as names can tell.
    pub fn incomplete(&self) -> Option<String> {
        self.format.properties().layout.incomplete(&self.set)
    }

    /// Without those that another makes pointless: by being a later revision that is complete, or
    /// by holding more than a thin deposit.
    pub fn current<'a>(all: &[&'a Self]) -> Vec<&'a Self> {
        let kind = |it: &'a Self| (&it.tld, it.day, it.is_full, it.is_thin);
        let mut latest = BTreeMap::new();
        for remote in all.iter().filter(|it| it.revision > 0 && it.incomplete().is_none()) {
            let revision = latest.entry(kind(remote)).or_default();
            *revision = remote.revision.max(*revision);
        }
        let richer: BTreeSet<_> = all.iter().filter(|it| !it.is_thin).map(|it| &it.tld).collect();
        let is_current = |it: &&'a Self| {
            !(it.is_thin && richer.contains(&it.tld))
                && latest.get(&kind(it)).is_none_or(|last| it.revision >= *last)
        };
        all.iter().copied().filter(is_current).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The names of the sets that are worth reading, in order.
    fn chosen(files: &str) -> String {
        let all = RemoteSet::among(&files.split_whitespace().map(String::from).collect::<Vec<_>>());
        let kept = RemoteSet::current(&all.iter().collect::<Vec<_>>()).into_iter();
        kept.map(|one| one.set.name.as_str()).collect::<Vec<_>>().join(" ")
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
