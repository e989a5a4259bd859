//! From all that is known of a feed or a source to the days of each of its TLDs.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Result, anyhow};
use chrono::NaiveDate;
use serde::Serialize;

use super::day::{Circumstances, Day, Drill};
use super::{History, Query};
use crate::model::{DomainName, Timestamp};
use crate::record::fact::{Event, Fact, SetRecord};
use crate::record::journal::{Journal, Month};
use crate::record::schedule::Schedule;
use crate::support::failure::{Failure, Stage, Subject};

const DAMAGE: &str = "what happened, since the record is damaged";

/// The days of one TLD at one feed or source.
#[derive(Serialize)]
pub struct Series {
    /// `feed` or `source`.
    pub kind: &'static str,
    pub name: String,
    pub section: Option<String>,
    pub tld: DomainName,
    pub format: Option<String>,
    /// Whether it has left the configuration. It then owes nothing after its last entry.
    pub retired: bool,
    pub last_drill: Option<Drill>,
    /// Oldest first.
    pub days: Vec<Day>,
}

/// What the journal has of a feed or a source, and what its workflow can add to that.
pub struct Evidence {
    subject: Subject,
    events: BTreeMap<NaiveDate, Vec<Event>>,
    /// Oldest first. The first also holds for the days before it.
    pub schedules: Vec<Schedule>,
    /// The first day of the journal.
    recorded_from: Option<NaiveDate>,
    incomplete: BTreeSet<Month>,
    /// Whether a record cannot be read at all.
    is_unreadable: bool,
    failures: Vec<Failure>,
    /// A day on which it was at work, though that may lie before those that are asked for.
    pub first_day: Option<NaiveDate>,
    /// For one that is retired, the last day that it owed.
    pub retired_after: Option<NaiveDate>,
    /// For a feed whose ledger can be read: the day, the name and the revision of each of its sets.
    pub in_ledger: Option<BTreeSet<(NaiveDate, String, u32)>>,
    /// For a source: when it last saw what was there.
    pub looked_at: Option<Timestamp>,
}

impl Evidence {
    /// What cannot be read is kept as a failure.
    pub fn read(journal: &Journal, subject: Subject, query: &Query) -> Self {
        let mut evidence = Self {
            subject,
            events: BTreeMap::new(),
            schedules: Vec::new(),
            recorded_from: None,
            incomplete: BTreeSet::new(),
            is_unreadable: false,
            failures: Vec::new(),
            first_day: None,
            retired_after: None,
            in_ledger: None,
            looked_at: None,
        };
        let excerpt = evidence.attempt(journal.read(query.days.clone())).unwrap_or_default();
        for damage in excerpt.damage {
            evidence.fail(&anyhow!(damage));
        }
        for event in excerpt.events {
            evidence.events.entry(event.day).or_default().push(event);
        }
        evidence.recorded_from = excerpt.schedules.iter().map(|it| it.from).min();
        evidence.schedules = excerpt.schedules;
        evidence.incomplete = excerpt.incomplete;
        evidence
    }

    /// After a failure to read a record, no day is said to be missed.
    pub fn attempt<T>(&mut self, outcome: Result<T>) -> Option<T> {
        self.is_unreadable |= outcome.is_err();
        outcome.inspect_err(|error| self.fail(error)).ok()
    }

    fn fail(&mut self, error: &anyhow::Error) {
        self.failures.push(Failure::new(self.subject.clone(), Stage::Journal, error));
    }

    pub fn has_sets_on(&self, day: NaiveDate) -> bool {
        self.events.get(&day).into_iter().flatten().any(|event| event.fact.set_record().is_some())
    }

    pub fn has_verdicts_on(&self, day: NaiveDate) -> bool {
        self.events.get(&day).into_iter().flatten().any(|it| matches!(it.fact, Fact::Verdict(_)))
    }

    /// Adds those of the events that the journal lacks.
    pub fn make_up(&mut self, events: Vec<Event>) {
        for event in events {
            let known = self.events.entry(event.day).or_default();
            if !event.is_among(known) {
                known.push(event);
            }
        }
    }

    /// Adds a schedule, unless the journal has one for its TLD.
    pub fn assume(&mut self, schedule: Schedule) {
        if self.schedules.iter().all(|known| known.tld != schedule.tld) {
            self.schedules.push(schedule);
        }
    }

    /// Adds a series for each of its TLDs, and its failures.
    pub fn add_to(mut self, history: &mut History, query: &Query) {
        let mut by_tld = BTreeMap::<DomainName, BTreeMap<NaiveDate, Vec<Event>>>::new();
        for schedule in &self.schedules {
            by_tld.entry(schedule.tld.clone()).or_default();
        }
        for event in std::mem::take(&mut self.events).into_values().flatten() {
            by_tld.entry(event.tld.clone()).or_default().entry(event.day).or_default().push(event);
        }
        for (tld, events) in by_tld {
            history.series.push(self.series(tld, events, query));
        }
        history.failures.append(&mut self.failures);
    }

    fn series(
        &self,
        tld: DomainName,
        mut events: BTreeMap<NaiveDate, Vec<Event>>,
        query: &Query,
    ) -> Series {
        let schedules: Vec<_> = self.schedules.iter().filter(|it| it.tld == tld).collect();
        let schedule_of =
            |day| schedules.iter().rfind(|it| it.from <= day).or(schedules.first()).copied();
        // A feed has one TLD at a time, so one that was misspelt and corrected owes nothing.
        let is_replaced = matches!(self.subject, Subject::Feed(_))
            && self.schedules.last().is_some_and(|last| last.tld != tld);
        let starts = [schedules.first().map(|it| it.from), events.keys().next().copied()];
        let first = starts.into_iter().chain([self.first_day]).flatten().min();
        let last = self.retired_after.unwrap_or(query.now.utc().date_naive());
        let span = first.filter(|_| !is_replaced).map(|first| first.max(*query.days.start()));
        let span = span.into_iter().flat_map(|first| first.iter_days());
        for day in span.take_while(|day| *day <= last && query.days.contains(day)) {
            if schedule_of(day).is_none_or(|it| it.owes(day) && it.cutoff_of(day) <= query.now) {
                events.entry(day).or_default();
            }
        }
        events.retain(|day, _| query.days.contains(day));
        let entry = |(day, events)| {
            let deadline = schedule_of(day).map(|schedule| schedule.deadline_of(day));
            let is_forgotten = &|set: &SetRecord| {
                let key = (day, set.name.clone(), set.revision);
                self.in_ledger.as_ref().is_some_and(|sets| !sets.contains(&key))
            };
            let doubt = self.doubt(day, deadline);
            let (now, recorded_from) = (query.now, self.recorded_from);
            Day::new(
                day,
                events,
                &Circumstances { deadline, now, doubt, recorded_from, is_forgotten },
            )
        };
        let days: Vec<Day> = events.into_iter().map(entry).collect();
        let (kind, name) = self.subject.kind_and_name();
        Series {
            kind,
            name: name.to_owned(),
            section: schedules.last().and_then(|last| last.section.clone()),
            format: schedules.last().map(|last| last.format.clone()),
            retired: self.retired_after.is_some() || is_replaced,
            last_drill: days.iter().flat_map(|day| &day.drills).max_by_key(|it| it.at).cloned(),
            tld,
            days,
        }
    }

    /// What is not known of a day, if the lack of an entry does not prove that it was missed.
    fn doubt(&self, day: NaiveDate, deadline: Option<Timestamp>) -> Option<&'static str> {
        let is_source = matches!(self.subject, Subject::Source(_));
        let is_recorded = self.recorded_from.is_some_and(|first| first <= day);
        if self.is_unreadable || self.incomplete.contains(&Month::of(day)) || deadline.is_none() {
            Some(DAMAGE)
        } else if !is_recorded && self.in_ledger.is_none() {
            Some("what happened, since the record begins later")
        } else if is_source && self.looked_at < deadline {
            Some("whether anything came, since the source has not been read since")
        } else {
            None
        }
    }
}

impl Series {
    /// What a person calls it.
    pub fn label(&self) -> String {
        let retired = if self.retired { ", retired" } else { "" };
        let format = self.format.as_ref().map(|it| format!(", {it}")).unwrap_or_default();
        format!("{} \"{}\" (.{}{format}{retired})", self.kind, self.name, self.tld)
    }

    pub fn troubles(&self) -> usize {
        self.days.iter().filter(|day| day.is_trouble()).count()
    }
}
