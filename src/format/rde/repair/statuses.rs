//! EPP's rules for an object's statuses, and for the texts that explain them.

use super::values::SchemaRepairer;
use crate::model::{Domain, FurtherReason, ObjectKind, Status, StatusEntry, Text};

/// How many `status` elements the schemas allow.
const MOST_OF_DOMAIN: usize = 11;
const MOST_OF_OTHERS: usize = 7;

impl SchemaRepairer<'_> {
    pub(super) fn domain_statuses(&mut self, domain: &mut Domain) {
        let kind = ObjectKind::Domain;
        let unknown = self.keep_possible(
            kind,
            &mut domain.statuses,
            &mut domain.reasons,
            &domain.unknown_statuses,
        );
        if let Some(status) = domain.implied_status() {
            self.report_implied(status);
            domain.statuses.push(status.into());
        }
        self.stand_in(Status::Inactive, &mut domain.statuses, &unknown);
        for entry in &mut domain.grace {
            self.language(&mut entry.language);
        }
        self.reasons(&mut domain.reasons, MOST_OF_DOMAIN - domain.statuses.len(), |reason| {
            if reason.is_grace() {
                domain.grace.iter().any(|entry| entry.status.word() == reason.status)
            } else {
                reason.explains(&domain.statuses)
            }
        });
    }

    /// Those of a host or a contact, which cannot be inactive.
    pub(super) fn statuses(
        &mut self,
        kind: ObjectKind,
        entries: &mut Vec<StatusEntry>,
        reasons: &mut Vec<FurtherReason>,
        unknown: &[Text],
    ) {
        let unknown = self.keep_possible(kind, entries, reasons, unknown);
        if StatusEntry::imply_ok(entries, &unknown) {
            self.report_implied(Status::Ok);
        }
        self.stand_in(Status::ServerUpdateProhibited, entries, &unknown);
        self.reasons(reasons, MOST_OF_OTHERS - entries.len(), |reason| reason.explains(entries));
    }

    /// Keeps each status that the kind can have once, and its other texts as further reasons.
    /// Gives the words that may restrict the object, and that a deposit cannot state.
    fn keep_possible(
        &mut self,
        kind: ObjectKind,
        entries: &mut Vec<StatusEntry>,
        reasons: &mut Vec<FurtherReason>,
        unknown: &[Text],
    ) -> Vec<Text> {
        StatusEntry::drop_ok_if_unknown(entries, unknown);
        entries.dedup_by(|second, first| {
            let is_twice = second.status == first.status;
            if is_twice {
                let word = first.status.word();
                (self.report)(
                    &format_args!("it has the status {word} twice"),
                    &"the second was given as a further reason",
                );
                reasons.push(FurtherReason {
                    status: word.into(),
                    reason: second.reason.take(),
                    language: second.language.take(),
                    is_grace: None,
                });
            }
            is_twice
        });
        let most = if kind == ObjectKind::Domain { MOST_OF_DOMAIN } else { MOST_OF_OTHERS };
        let mut unknown = unknown.to_vec();
        let mut count = 0;
        entries.retain_mut(|entry| {
            self.language(&mut entry.language);
            let word = entry.status.word();
            let fits = entry.status.applies_to(kind) && count < most;
            count += usize::from(fits);
            if !fits && entry.status != Status::Linked {
                unknown.push(word.into());
            }
            self.keep(fits, format_args!("the status {word} is one too many for a {kind}"))
        });
        unknown
    }

    fn report_implied(&mut self, status: Status) {
        (self.report)(&"it has no status", &format_args!("was given {}", status.word()));
    }

    /// The schema requires a status. An object whose own are all `unknown` is not called `ok`.
    fn stand_in(&mut self, status: Status, entries: &mut Vec<StatusEntry>, unknown: &[Text]) {
        if entries.is_empty() {
            (self.report)(&"it has no known status", &format_args!("was given {}", status.word()));
            let reason = (!unknown.is_empty()).then(|| unknown.join(", ").into());
            entries.push(StatusEntry { reason, ..status.into() });
        }
    }

    /// Keeps those that explain a status that the object has, as far as there is `room`.
    fn reasons(
        &mut self,
        reasons: &mut Vec<FurtherReason>,
        mut room: usize,
        has: impl Fn(&FurtherReason) -> bool,
    ) {
        reasons.retain_mut(|reason| {
            self.language(&mut reason.language);
            let fits = has(reason) && (reason.is_grace() || room > 0);
            room -= usize::from(fits && !reason.is_grace());
            self.keep(fits, format_args!("a further reason for {:?} has no place", reason.status))
        });
    }
}
