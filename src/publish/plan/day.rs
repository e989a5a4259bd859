//! Which day a feed is at, and whether that day needs a new edition.

use anyhow::{Result, bail};
use chrono::NaiveDate;

use super::chain::Chain;
use super::confirmation::Confirmation;
use crate::format::Calendar;
use crate::model::Timestamp;
use crate::publish::feed::Feed;
use crate::publish::ledger::{FeedHistory, Ledger, Party, SetKinds};
use crate::publish::report::FeedReport;
use crate::publish::state::StateFolder;
use crate::support::error::usage;

/// What is asked for beyond what is due.
#[derive(Clone, Default)]
pub struct ExportRequest {
    pub full: bool,
    pub incremental: bool,
    pub date: Option<NaiveDate>,
    pub redo: bool,
    pub confirm_deletions: bool,
}

impl ExportRequest {
    pub(in crate::publish) fn kinds(&self) -> SetKinds {
        SetKinds { full: self.full, incremental: self.incremental }
    }
}

/// One feed's part in a run.
pub struct Plan<'a> {
    pub feed: &'a Feed,
    pub day: NaiveDate,
    /// Whether the day needs a new edition, and so a snapshot.
    pub is_new: bool,
    /// Whether an earlier snapshot of the day will not do.
    pub needs_fresh_snapshot: bool,
    pub confirmation: Confirmation,
}

impl<'a> Plan<'a> {
    /// None if the feed has nothing to do. It needs no keys: a day whose keys cannot be used still
    /// gets its snapshot, and its sets once they can.
    pub fn new(
        state: &StateFolder,
        ledger: &mut Ledger,
        feed: &'a Feed,
        party: Option<Party>,
        request: &ExportRequest,
        now: Timestamp,
        report: &mut FeedReport,
    ) -> Result<Option<Self>> {
        if let Some(party) = &party {
            ledger.assume_party(feed, party)?;
        }
        let history = &ledger.history(feed)?;
        let today = feed.calendar.data_day(now);
        let day = request.date.map_or(today, |date| feed.calendar.data_day_of(date));
        report.day = Some(day);
        if let Some(note) = admit(&feed.calendar, history, request, day)? {
            report.notes.push(note);
            return Ok(None);
        }
        if day > today {
            tracing::warn!(
                "{}: {day} has not reached its cut-off; no earlier day can follow it until \
                 `noonday withdraw --date {day}`",
                feed.label()
            );
        }
        // A day in the future that never got its sets was a slip.
        for edition in history.owed().filter(|edition| edition.day > day.max(today)) {
            ledger.drop_edition(edition)?;
        }
        let fingerprints = state.fingerprints(&feed.name);
        let chain = Chain { feed, history, party: party.as_ref(), fingerprints };
        let is_new = match history.edition(day) {
            Some(edition)
                if !request.redo
                    && (edition.sets.is_empty() || chain.next_break(day).is_none()) =>
            {
                ledger.set_wants(edition, edition.wants.or(request.kinds()))?;
                false
            }
            _ => {
                let issued = SetKinds::of(history.on(day).map(|issued| issued.set));
                chain.due(day, request.kinds().or(issued)).any()
            }
        };
        // What was withdrawn may have been so for its data.
        let needs_fresh_snapshot = request.redo || history.must_restart;
        let confirmation = if request.confirm_deletions {
            Confirmation::of(history, day)
        } else {
            Confirmation::Nothing
        };
        Ok(Some(Self { feed, day, is_new, needs_fresh_snapshot, confirmation }))
    }
}

/// Refuses a day that is earlier than the last one issued, or says why it has nothing to do.
pub(super) fn admit(
    calendar: &Calendar,
    history: &FeedHistory,
    request: &ExportRequest,
    day: NaiveDate,
) -> Result<Option<String>> {
    let Some(last) = history.last().map(|last| last.edition.day).filter(|last| *last > day) else {
        return Ok(None);
    };
    let next = calendar.next_day(day);
    match request.date {
        Some(_) if request.redo => Err(usage(format!(
            "--date {day} is earlier than {last}, which is already issued, and only the latest \
             day can be issued again. If a set of {day} was lost or damaged on its way, send it \
             with `noonday deliver --again SET`. If it was refused for its data, mend the database \
             and run `noonday export --redo --full`: a full set of {last} needs none before it"
        ))),
        Some(_) => Err(usage(format!(
            "--date {day} is earlier than {last}, which is already issued. If that was a mistake, \
             `noonday withdraw --date {next}` takes the later days back"
        ))),
        None if last == next && !request.redo && !request.kinds().any() => {
            Ok(Some(format!("nothing is due: {last} was issued ahead of its cut-off")))
        }
        None => bail!(
            "the data day is {day}, but {last} is already issued. Check the clock, or name the day \
             with --date. If {last} was a mistake, `noonday withdraw --date {next}` takes it back"
        ),
    }
}
