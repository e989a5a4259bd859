//! A day in words, which the text and the page share.

use std::collections::{BTreeMap, BTreeSet};

use bytesize::ByteSize;
use chrono::NaiveDate;

use super::day::{Act, Dated, Day, Drill, ReplyEntry, SetEntry, State};
use super::series::Series;
use crate::format::Counts;
use crate::format::escrow::Outcome;
use crate::record::fact::{DrillOutcome, Loss, Origin, Reply, Verdict};
use crate::support::text::{counted, some_of};

/// A label, and what is to be said under it.
pub type Line = (&'static str, String);

/// What `status` says of one that is on time now, and has `missed` these days.
pub fn after_missing(missed: &[NaiveDate]) -> String {
    let days: Vec<_> = missed.iter().map(NaiveDate::to_string).collect();
    if days.is_empty() {
        "on time".to_owned()
    } else {
        format!("on time now, but missed {}", some_of(&days, 3))
    }
}

fn duration(seconds: i64) -> String {
    let minutes = (seconds + 59) / 60;
    format!("{} h {} min", minutes / 60, minutes % 60)
}

fn losses(losses: &[Loss]) -> String {
    let each = losses.iter().map(|it| format!("{} {} to {}", it.subject, it.before, it.after));
    each.collect::<Vec<_>>().join(", ")
}

fn keys(fingerprints: &BTreeSet<String>) -> Option<String> {
    let all: Vec<_> = fingerprints.iter().map(String::as_str).collect();
    (!all.is_empty()).then(|| all.join(", "))
}

fn act(Act { at, by }: &Act) -> String {
    let at = at.map_or("at a time that is not known".to_owned(), |at| at.to_string());
    by.as_ref().map_or(at.clone(), |by| format!("{at} by {by}"))
}

fn listed(head: String, items: &[String]) -> String {
    if items.is_empty() { head } else { format!("{head}: {}", items.join("; ")) }
}

impl Series {
    /// How many days it has in each state.
    pub fn tally(&self) -> String {
        let mut states = BTreeMap::<State, usize>::new();
        for day in &self.days {
            *states.entry(day.state).or_default() += 1;
        }
        let mut parts: Vec<_> =
            states.iter().map(|(state, count)| format!("{count} {}", state.word())).collect();
        let failed = self.days.iter().filter(|day| day.has_failed()).count();
        if failed > 0 {
            parts.push(format!("{failed} not accepted"));
        }
        if parts.is_empty() { "no day is on record".to_owned() } else { parts.join(", ") }
    }
}

impl Drill {
    fn word(&self) -> &'static str {
        match self.outcome {
            DrillOutcome::Passed => "passed",
            DrillOutcome::Failed => "failed",
        }
    }

    pub fn brief(&self) -> String {
        format!("{} on {}", self.word(), self.at.utc().date_naive())
    }

    pub fn describe(&self) -> String {
        let outcome = self.word();
        let sets = counted(self.sets.len() as u64, "set");
        listed(format!("{outcome} {}, for {} from {sets}", self.at, self.day), &self.differences)
    }
}

impl SetEntry {
    pub fn title(&self) -> String {
        let set = &self.record;
        let mut title = format!("{}, {}", set.name, set.kind);
        if set.revision > 0 {
            title += &format!(", revision {}", set.revision);
        }
        if let Some(as_of) = set.as_of {
            title += &format!(", as of {as_of}");
        }
        title
    }

    pub fn lines(&self) -> Vec<Line> {
        let set = &self.record;
        let mut lines = Vec::new();
        if set.unreadable {
            lines.push(("holds", "not known, since it could not be opened".to_owned()));
        } else if !set.files.is_empty() {
            let objects = set.objects.clone();
            let counts = Counts { objects, deleted: set.deleted.clone(), ..Counts::default() };
            let total = set.domains.filter(|all| set.objects.get("domain") != Some(all));
            let total = total.map(|all| format!("; the registry has {}", counted(all, "domain")));
            let findings = (set.findings > 0).then(|| counted(set.findings, "finding"));
            let findings = findings.map(|it| format!("; {it}")).unwrap_or_default();
            lines.push(("holds", format!("{counts}{}{findings}", total.unwrap_or_default())));
        }
        for file in &set.files {
            let hash = file.sha256.as_ref().map(|it| format!("{it}  ")).unwrap_or_default();
            lines.push(("file", format!("{hash}{} ({})", file.name, ByteSize(file.bytes))));
        }
        let destination = self.destination.as_ref().map(|it| format!(" to {it}"));
        let destination = destination.unwrap_or_default();
        let undelivered = self.sealed_at.filter(|_| self.delivered_at.is_none());
        let resent: Vec<_> = self.delivered_again_at.iter().map(ToString::to_string).collect();
        let optional = [
            ("signer", set.signers.as_ref().and_then(keys)),
            ("recipients", set.recipients.as_ref().and_then(keys)),
            ("sealed", undelivered.map(|at| format!("{at}, and not delivered"))),
            ("delivered", self.delivered_at.map(|at| format!("{at}{destination}"))),
            ("resent", (!resent.is_empty()).then(|| resent.join(", "))),
            ("came", self.received_at.map(|at| at.to_string())),
            ("loaded", self.loaded_at.map(|at| at.to_string())),
            ("withdrawn", self.withdrawn.as_ref().map(act)),
            ("rejected", self.rejected.as_ref().map(act)),
        ];
        lines.extend(optional.into_iter().filter_map(|(label, text)| Some((label, text?))));
        for copy in &self.archived {
            let is_renamed = copy.stored_as != set.name;
            let name = if is_renamed { format!(" as {}", copy.stored_as) } else { String::new() };
            lines.push(("archived", format!("{} in {}{name}", copy.at, copy.archive)));
            if let Some(at) = copy.removed_at {
                lines.push(("removed", format!("{at} from {}, after archive_keep", copy.archive)));
            }
        }
        lines
    }
}

impl Day {
    /// Its state, and all that needs a person.
    pub fn summary(&self) -> String {
        let mut parts = vec![self.state.word().to_owned()];
        let snapshot = self.snapshot_late_seconds.map(duration);
        parts.extend(snapshot.map(|by| format!("snapshot {by} after the cut-off")));
        let delivery = self.delivery_late_seconds.map(duration);
        parts.extend(delivery.map(|by| format!("arrived {by} after the deadline")));
        let deadline = self.deadline.filter(|_| self.state == State::Waiting);
        parts.extend(deadline.map(|deadline| format!("due by {deadline}")));
        parts.extend(self.verdict.map(|verdict| match verdict {
            Outcome::Passed => format!("passed by the agent ({verdict})"),
            Outcome::Failed => format!("failed by the agent ({verdict})"),
            Outcome::NotReceived => format!("not received by the agent ({verdict})"),
        }));
        parts.extend(self.problems.iter().map(|problem| (*problem).to_owned()));
        parts.join("; ")
    }

    /// What is not of one set.
    pub fn lines(&self) -> Vec<Line> {
        let mut lines = Vec::new();
        for hold in &self.holds {
            lines.push(("held", format!("{}: {}", hold.at, losses(&hold.losses))));
        }
        for it in &self.confirmations {
            lines.push(("confirmed", format!("{} by {}: {}", it.at, it.by, losses(&it.losses))));
        }
        lines.extend(self.withdrawn.as_ref().map(|it| ("withdrawn", act(it))));
        for set in &self.skipped {
            lines.push(("offered", format!("{set}, which was not needed and not fetched")));
        }
        lines.extend(self.verdicts.iter().map(|verdict| ("verdict", describe_verdict(verdict))));
        for ReplyEntry { at, set, reply } in &self.replies {
            let text = match reply {
                Reply::Accepted => format!("accepted the report on {set} at {at}"),
                Reply::Refused { reason } => {
                    format!("refused the report on {set} at {at}: {reason}")
                }
            };
            lines.push(("ICANN", text));
        }
        lines.extend(self.drills.iter().map(|drill| ("drill", drill.describe())));
        if !self.not_known.is_empty() {
            let all: Vec<_> = self.not_known.iter().copied().collect();
            lines.push(("not known", all.join(", ")));
        }
        lines
    }
}

fn describe_verdict(Dated { at, value }: &Dated<Verdict>) -> String {
    let origin = match (value.origin, &value.by) {
        (Origin::Icann, _) => "from ICANN".to_owned(),
        (Origin::ByHand, Some(by)) => format!("entered by {by}"),
        (Origin::ByHand, None) => "entered by hand".to_owned(),
        (Origin::Own, _) => "our own".to_owned(),
    };
    let set = value.set.as_ref().map(|set| format!(", on {set}")).unwrap_or_default();
    listed(format!("{} {at}, {origin}{set}", value.status), &value.reasons)
}
