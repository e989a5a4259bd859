//! The sets among a folder's files, as far as their names tell.

use std::collections::BTreeSet;

use chrono::NaiveDate;

use crate::format::{ReadFormat, SetName, registry};
use crate::model::Timestamp;
use crate::seal::{PartSet, issue};
use crate::transport::Entry;

/// A set that lies in a folder, and has not been opened.
#[derive(Clone)]
pub struct RemoteSet {
    pub format: &'static dyn ReadFormat,
    pub set: PartSet,
    pub name: SetName,
    /// The server's folder, where messages are to name that and not the one that it is fetched to.
    pub origin: Option<String>,
}

impl RemoteSet {
    /// Oldest first, and of one day the incremental one first. Of a set that an archive has in
    /// several issues, this is the one that an inbox would have.
    pub fn among(names: &[String]) -> Vec<Self> {
        let of = |&format: &&'static dyn ReadFormat| {
            let sets = format.properties().layout.group(names).into_iter();
            sets.map(move |set| Self::new(format, latest_issue(set)))
        };
        let mut all: Vec<_> = registry::READ.iter().flat_map(of).collect();
        all.sort_by_key(|it| (it.name.date, it.name.revision.unwrap_or(0), it.name.is_full));
        all
    }

    /// Those that can be opened, though their names give them no place in a chain.
    pub fn misnamed_among(names: &[String]) -> Vec<Self> {
        let of = |&format: &&'static dyn ReadFormat| {
            let sets = format.properties().layout.misnamed_sets(names).into_iter();
            sets.map(move |set| Self::new(format, set))
        };
        registry::READ.iter().flat_map(of).collect()
    }

    fn new(format: &'static dyn ReadFormat, set: PartSet) -> Self {
        // One whose name has no date is refused when it is read.
        let undated = || SetName {
            name: set.name.clone(),
            tld: None,
            date: NaiveDate::MIN,
            is_full: true,
            is_thin: false,
            revision: None,
        };
        let name = format.parse_name(&set.name, Timestamp::now().utc().date_naive());
        Self { format, name: name.unwrap_or_else(undated), set, origin: None }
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
}

/// Even if it lacks a file, since an earlier one is not what its sender meant.
fn latest_issue(mut set: PartSet) -> PartSet {
    let latest = set.files.iter().map(|file| issue::split(file).1).max();
    set.files.retain(|file| Some(issue::split(file).1) == latest);
    set
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sets_come_oldest_first_and_a_days_incremental_one_before_its_full_one() {
        let files = ["wf261220.pgp", "notes.txt", "wi261221.pgp", "WI261220.PGP"].map(String::from);
        let names: Vec<_> = RemoteSet::among(&files).into_iter().map(|it| it.set.name).collect();
        assert_eq!(names, ["wi261220", "wf261220", "wi261221"]);
    }

    #[test]
    fn an_earlier_issue_does_not_stand_in_for_one_that_lacks_a_file() {
        let stem = "example_2026-12-20_full_S1_R0";
        let files = ["ryde", "sig", "ryde.issue-2"].map(|ending| format!("{stem}.{ending}"));
        let [remote] = &RemoteSet::among(&files)[..] else { panic!("one set") };
        assert_eq!(remote.set.files, files[2..]);
        assert!(remote.incomplete().is_some());
    }
}
