//! The lasting record of one feed or source.
//!
//! | In `journal/feeds/NAME` or `journal/sources/NAME` | Holds |
//! |---|---|
//! | `YYYY-MM.jsonl` | The events of that month's data days, in the order in which they were added |
//! | `index.jsonl` | Which months there are, so that a lost one shows, and what was owed |
//! | `*.damaged` | A file that a writer has found damaged and set aside |
//!
//! An event is only ever added. Adding and reading touch the index and the months concerned.

mod file;
mod month;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io::ErrorKind;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use self::file::Content;
pub use self::month::Month;
use super::fact::{Event, Fact};
use super::schedule::Schedule;
use crate::model::{DomainName, Timestamp};
use crate::support::durable::{self, Access};
use crate::support::failure::Subject;

/// The journal of one feed or source. Any number of threads and processes may use it at once.
#[derive(Clone)]
pub struct Journal {
    folder: PathBuf,
}

#[derive(PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum IndexEntry {
    Month(Month),
    /// Its file was found damaged or gone, and was begun again.
    Incomplete(Month),
    Schedule(Schedule),
}

/// What a journal has of some days, and what it has lost.
#[derive(Default)]
pub struct Excerpt {
    /// By month, and then in the order in which they were added.
    pub events: Vec<Event>,
    /// All that it has ever had, oldest first.
    pub schedules: Vec<Schedule>,
    /// The months of which events may be lost.
    pub incomplete: BTreeSet<Month>,
    /// Each file that is damaged or gone, in words.
    pub damage: Vec<String>,
}

fn folder_of(state: &Path, kind: &str) -> PathBuf {
    state.join("journal").join(format!("{kind}s"))
}

/// The names in a folder that need not exist.
fn names_in(folder: &Path) -> Result<Vec<String>> {
    let failed = || format!("cannot read {}", folder.display());
    let entries = match fs::read_dir(folder) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
        entries => entries.with_context(failed)?,
    };
    let names = entries.map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned()));
    names.collect::<Result<_>>().with_context(failed)
}

impl Journal {
    /// Touches nothing until it is used.
    pub fn new(state: &Path, subject: &Subject) -> Self {
        let (kind, name) = subject.kind_and_name();
        Self { folder: folder_of(state, kind).join(name) }
    }

    /// Every feed and source that has a journal, whether or not it is still configured.
    pub fn subjects(state: &Path) -> Result<BTreeSet<Subject>> {
        let feeds = names_in(&folder_of(state, "feed"))?.into_iter().map(Subject::Feed);
        let sources = names_in(&folder_of(state, "source"))?.into_iter().map(Subject::Source);
        Ok(feeds.chain(sources).collect())
    }

    /// Records a fact as of now, unless the journal has it. It is on the disk when this returns.
    pub fn add(&self, tld: &DomainName, day: NaiveDate, fact: Fact) -> Result<()> {
        self.add_all(None, vec![Event::new(tld, day, Timestamp::now(), fact)])
    }

    /// The same for events with their own times, and for the schedule if it has changed.
    pub fn add_all(&self, schedule: Option<Schedule>, events: Vec<Event>) -> Result<()> {
        self.write(schedule, events).context("cannot write the journal")
    }

    fn write(&self, schedule: Option<Schedule>, events: Vec<Event>) -> Result<()> {
        if schedule.is_none() && events.is_empty() {
            return Ok(());
        }
        let _lock = self.lock()?;
        let mut index = match file::read(&self.index())? {
            Content::Whole(index) => index,
            Content::Absent => Vec::new(),
            Content::Damaged => set_aside(&self.index()).map(|()| Vec::new())?,
        };
        let mut stored = index.len();
        if index.is_empty() {
            index.extend(self.months_on_disk()?.into_iter().map(IndexEntry::Month));
        }
        let mut by_month = BTreeMap::<_, Vec<_>>::new();
        for event in events {
            by_month.entry(Month::of(event.day)).or_default().push(event);
        }
        for (month, new) in by_month {
            let path = self.file_of(month);
            let is_listed = index.contains(&IndexEntry::Month(month));
            let mut events = match file::read(&path)? {
                Content::Whole(events) => events,
                Content::Absent if !is_listed => Vec::new(),
                Content::Absent | Content::Damaged => {
                    // First, so that a run which is killed here cannot leave the month looking whole.
                    index.push(IndexEntry::Incomplete(month));
                    file::write(&self.index(), &index)?;
                    stored = index.len();
                    set_aside(&path)?;
                    Vec::new()
                }
            };
            let before = events.len();
            for event in new {
                if !event.is_among(&events) {
                    events.push(event);
                }
            }
            if events.len() > before {
                file::write(&path, &events)?;
            }
            if !is_listed {
                index.push(IndexEntry::Month(month));
            }
        }
        index.extend(schedule.filter(|new| is_a_change(&index, new)).map(IndexEntry::Schedule));
        if index.len() > stored {
            file::write(&self.index(), &index)?;
        }
        Ok(())
    }

    /// The sections that it has been part of, as far as they can be read.
    pub fn sections(&self) -> Vec<String> {
        let excerpt = self.read(NaiveDate::MIN..=NaiveDate::MIN).unwrap_or_default();
        excerpt.schedules.into_iter().filter_map(|schedule| schedule.section).collect()
    }

    /// The latest day that has an event, as far as that can be read.
    pub fn last_day(&self) -> Option<NaiveDate> {
        let month = self.months_on_disk().ok()?.pop_last()?;
        match file::read::<Event>(&self.file_of(month)) {
            Ok(Content::Whole(events)) => events.iter().map(|event| event.day).max(),
            _ => Some(month.first_day()),
        }
    }

    /// The events of some days. A file that is damaged or gone is an error.
    pub fn events(&self, days: RangeInclusive<NaiveDate>) -> Result<Vec<Event>> {
        let Excerpt { events, damage, .. } = self.read(days)?;
        match damage.first() {
            Some(damage) => bail!("{damage}"),
            None => Ok(events),
        }
    }

    /// All that can still be read of some days, and what cannot.
    pub fn read(&self, days: RangeInclusive<NaiveDate>) -> Result<Excerpt> {
        let mut excerpt = Excerpt::default();
        let mut months = BTreeSet::new();
        let lost = |path: &Path, harm: &str| {
            format!("the journal's file {} is {harm}. Restore it from a backup", path.display())
        };
        match file::read(&self.index())? {
            Content::Whole(index) => {
                for entry in index {
                    match entry {
                        IndexEntry::Month(month) => _ = months.insert(month),
                        IndexEntry::Incomplete(month) => _ = excerpt.incomplete.insert(month),
                        IndexEntry::Schedule(schedule) => excerpt.schedules.push(schedule),
                    }
                }
            }
            Content::Absent => {}
            Content::Damaged => excerpt.damage.push(lost(&self.index(), "damaged")),
        }
        months.extend(self.months_on_disk()?);
        for month in months.into_iter().filter(|month| month.overlaps(&days)) {
            let path = self.file_of(month);
            let harm = match file::read::<Event>(&path)? {
                Content::Whole(events) => {
                    excerpt.events.extend(events.into_iter().filter(|it| days.contains(&it.day)));
                    continue;
                }
                // A writer has set it aside, and said so.
                Content::Absent if excerpt.incomplete.contains(&month) => continue,
                Content::Absent => "gone",
                Content::Damaged => "damaged",
            };
            excerpt.damage.push(lost(&path, harm));
            excerpt.incomplete.insert(month);
        }
        excerpt.incomplete.retain(|month| month.overlaps(&days));
        Ok(excerpt)
    }

    fn months_on_disk(&self) -> Result<BTreeSet<Month>> {
        Ok(names_in(&self.folder)?.iter().filter_map(|name| Month::of_file(name)).collect())
    }

    fn index(&self) -> PathBuf {
        self.folder.join("index.jsonl")
    }

    fn file_of(&self, month: Month) -> PathBuf {
        self.folder.join(format!("{month}.jsonl"))
    }

    /// Waits for other writers, each of which holds it only while it writes.
    fn lock(&self) -> Result<File> {
        durable::create_folder(&self.folder, Access::Owner)?;
        let folder = File::open(&self.folder).and_then(|folder| folder.lock().map(|()| folder));
        folder.with_context(|| format!("cannot lock {}", self.folder.display()))
    }
}

/// Whether a schedule differs from its TLD's latest.
fn is_a_change(index: &[IndexEntry], new: &Schedule) -> bool {
    let last = index.iter().rev().find_map(|entry| match entry {
        IndexEntry::Schedule(schedule) if schedule.tld == new.tld => Some(schedule),
        _ => None,
    });
    last.is_none_or(|last| !last.is_like(new))
}

/// Keeps a damaged file for a person to look at, so that new events can still be recorded.
fn set_aside(path: &Path) -> Result<()> {
    let aside = path.with_extension(format!("{}.damaged", Timestamp::now().seconds()));
    let fate = match fs::rename(path, &aside) {
        Err(error) if error.kind() == ErrorKind::NotFound => "was gone".to_owned(),
        moved => {
            moved.with_context(|| format!("cannot move {}", path.display()))?;
            format!("was damaged, and is kept as {}", aside.display())
        }
    };
    tracing::warn!("the journal's file {} {fate}. It is begun again", path.display());
    Ok(())
}
