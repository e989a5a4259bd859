//! The rules by which a day gets its state and its verdict. No I/O.

use std::collections::BTreeMap;

use chrono::NaiveDate;

use super::day::{Circumstances, Dated, Day, SetEntry, State};
use crate::format::escrow::Outcome;
use crate::model::Timestamp;
use crate::record::fact::{DrillOutcome, Origin, Reply, Verdict};

/// By how many seconds the snapshot and the delivery were late.
type Lateness = (Option<i64>, Option<i64>);

fn seconds_after(time: Timestamp, deadline: Option<Timestamp>) -> Option<i64> {
    Some(time.seconds() - deadline?.seconds()).filter(|seconds| *seconds > 0)
}

impl Day {
    pub(super) fn conclude(&mut self, is_held: bool, circumstances: &Circumstances) {
        self.verdict = self.standing_verdict();
        self.state = self.find_state(is_held, circumstances);
        self.note_problems(is_held);
        self.note_unknowns(circumstances.recorded_from);
    }

    fn find_state(&mut self, is_held: bool, circumstances: &Circumstances) -> State {
        let is_received = self.sets.iter().any(|set| set.received_at.is_some());
        let own = self.verdicts.iter().filter(|it| it.value.origin == Origin::Own);
        let own: Vec<_> = own.map(|it| it.value.status).collect();
        if is_held && is_received {
            return State::Held;
        }
        if let Some((snapshot, delivery)) = self.delivery().or_else(|| self.arrival()) {
            self.snapshot_late_seconds = snapshot;
            self.delivery_late_seconds = delivery;
            return match (snapshot.or(delivery), is_received) {
                (Some(_), _) => State::Late,
                (None, true) => State::Received,
                (None, false) => State::Sent,
            };
        }
        if own.iter().any(|status| *status != Outcome::NotReceived) {
            self.not_known.insert("the files");
            return State::Received;
        }
        if !self.skipped.is_empty() {
            return State::Received;
        }
        let has_sets = self.standing().next().is_some();
        if is_held {
            State::Held
        } else if !has_sets && (!self.sets.is_empty() || self.withdrawn.is_some()) {
            State::Withdrawn
        } else if self.deadline.is_some_and(|deadline| circumstances.now <= deadline) {
            State::Waiting
        } else if let Some(doubt) = circumstances.doubt.filter(|_| own.is_empty()) {
            self.not_known.insert(doubt);
            State::Unknown
        } else {
            State::Missed
        }
    }

    /// Of the first revision that has arrived whole. A later one does not make its day late, and
    /// neither does a set that was added after the deadline.
    fn delivery(&self) -> Option<Lateness> {
        let mut revisions = BTreeMap::<u32, Vec<&SetEntry>>::new();
        for set in self.standing().filter(|set| set.sealed_at.is_some()) {
            revisions.entry(set.record.revision).or_default().push(set);
        }
        revisions.into_values().find_map(|mut sets| {
            if sets.iter().any(|set| set.sealed_at <= self.deadline) {
                sets.retain(|set| set.sealed_at <= self.deadline);
            }
            let times: Option<Vec<_>> = sets.iter().map(|set| set.delivered_at).collect();
            let delivered = times?.into_iter().max()?;
            let snapshot = sets.first()?.record.snapshot_late_seconds;
            Some((snapshot, seconds_after(delivered, self.deadline)))
        })
    }

    /// Of the first set that could be read, or else of the first that came.
    fn arrival(&self) -> Option<Lateness> {
        let readable = self.standing().filter_map(|set| set.received_at).min();
        let first = readable.or(self.sets.iter().filter_map(|set| set.received_at).min())?;
        Some((None, seconds_after(first, self.deadline)))
    }

    /// The latest, but that a day with several deposits goes by its latest revision, and there by
    /// its full deposit. A pass says nothing of a deposit that came after the one that has passed.
    fn standing_verdict(&self) -> Option<Outcome> {
        let rank = |set: &SetEntry| (set.record.revision, set.record.kind == "full");
        let subject = |verdict: &Dated<Verdict>| {
            let is_named = |set: &&SetEntry| Some(&set.record.name) == verdict.value.set.as_ref();
            self.sets.iter().rfind(is_named).map(rank)
        };
        let mut best = self.verdicts.last()?;
        if subject(best).is_some() {
            best = self.verdicts.iter().max_by_key(|verdict| subject(verdict))?;
        }
        let is_later = |set: &SetEntry| match (set.delivered_at.or(set.received_at), subject(best))
        {
            (None, _) => false,
            (Some(_), Some(judged)) => rank(set) > judged,
            (Some(arrived), None) => arrived > best.at,
        };
        let is_outdated = best.value.status == Outcome::Passed && self.standing().any(is_later);
        (!is_outdated).then_some(best.value.status)
    }

    fn note_problems(&mut self, is_held: bool) {
        let latest = self.sets.iter().max_by_key(|set| set.record.revision);
        let is_unreadable = latest.is_some_and(|set| set.record.unreadable);
        let last_reply = self.replies.last().map(|it| &it.reply);
        let last_drill = self.drills.last().map(|drill| drill.outcome);
        let problems = [
            (self.is_verdict_overdue, "no verdict after two days"),
            (is_held && self.state != State::Held, "a later revision is held"),
            (is_unreadable, "it could not be opened"),
            (matches!(last_reply, Some(Reply::Refused { .. })), "refused by ICANN"),
            (last_drill == Some(DrillOutcome::Failed), "the drill failed"),
        ];
        self.problems = problems.into_iter().filter(|it| it.0).map(|it| it.1).collect();
    }

    fn note_unknowns(&mut self, recorded_from: Option<NaiveDate>) {
        let is_unrecorded =
            |at: Timestamp| recorded_from.is_none_or(|it| at.utc().date_naive() < it);
        if self.sets.iter().filter_map(|set| set.sealed_at).any(is_unrecorded) {
            self.not_known.insert("confirmations, older verdicts and drills");
        }
        for SetEntry { record, .. } in &self.sets {
            let is_read = !record.unreadable;
            let unknowns = [
                (record.files.is_empty(), "the files"),
                (record.files.iter().any(|file| file.sha256.is_none()), "SHA-256"),
                (is_read && record.signers.is_none(), "the signer"),
                (is_read && record.recipients.is_none(), "the recipients"),
            ];
            self.not_known.extend(unknowns.into_iter().filter(|it| it.0).map(|it| it.1));
        }
    }
}
