//! The guard: compares a feed's share of today's snapshot with that of its last set. No I/O.
//!
//! A false alarm costs a deposit, so each count is judged against what is to be expected of it. When
//! domains go, their rows and their contacts go with them, and a small count may halve by chance.

use std::collections::{BTreeMap, BTreeSet};

use super::compare::Turnover;
use crate::model::{self, ColumnMark, ObjectKind, Relation, RelationMark};
use crate::publish::ledger::Loss;
use crate::snapshot::{Census, Count};
use crate::support::text::counted;

/// Fewer objects than this may lose more than half of something on an ordinary day.
const LEAST_OBJECTS: f64 = 10.0;
/// Fewer domains than this may be more than half of a TLD, and go on an ordinary day.
const LEAST_DOMAINS_LOST: u64 = 4;
/// What a census and a loss call the domains.
const DOMAINS: &str = ObjectKind::Domain.noun();

/// A feed's `max_deleted_percent` and `max_deleted_floor`.
#[derive(Clone, Copy)]
pub struct Limits {
    pub percent: f64,
    pub floor: u64,
}

/// What a snapshot is compared with.
pub enum Baseline {
    /// The feed has issued nothing.
    Nothing,
    /// Its last set has no census. Only fingerprints tell what that held.
    Uncounted,
    Counted(Census),
}

/// One comparison.
pub struct Guard<'a> {
    pub limits: Limits,
    pub baseline: &'a Baseline,
    pub today: &'a Census,
    /// By kind. Where the last set's fingerprints are lost, nothing has vanished.
    pub turnover: &'a BTreeMap<ObjectKind, Turnover>,
}

impl Guard<'_> {
    /// What has gone missing. The day is held unless this is empty.
    pub fn losses(&self) -> Vec<Loss> {
        let before = match self.baseline {
            Baseline::Nothing if self.today.count(DOMAINS).objects == 0 => {
                let description = "the feed's first set would have no domain (0 before, 0 now)";
                return vec![loss(DOMAINS, 0, 0, description.into())];
            }
            Baseline::Nothing => return Vec::new(),
            Baseline::Uncounted => {
                let counts = self.turnover.iter().map(|(kind, turnover)| {
                    let objects = turnover.before;
                    (kind.to_string(), Count { objects, ..Count::default() })
                });
                let before = Census { counts: counts.collect(), columns: None };
                return self.domains(&before).into_iter().chain(self.kinds(&before)).collect();
            }
            Baseline::Counted(census) => census,
        };
        let mut losses = self.gone(before);
        let collapsed = self.domains(before).into_iter().chain(self.kinds(before));
        for loss in collapsed.chain(self.relations_and_columns(before)) {
            let subject = without_truth_value(&loss.subject);
            let relation = relation_of(subject);
            let is_told = losses.iter().any(|told| [subject, relation].contains(&&*told.subject));
            if !is_told {
                losses.push(loss);
            }
        }
        if !losses.is_empty() {
            let further = self.halved_relations(before, &losses);
            losses.extend(further);
        }
        losses
    }

    /// The relations and columns that the database no longer has.
    fn gone(&self, before: &Census) -> Vec<Loss> {
        let (Some(old), Some(new)) = (&before.columns, &self.today.columns) else {
            return Vec::new();
        };
        let has_relation = |name: &str| {
            model::relation(name)
                .is_some_and(|relation| new.contains(&format!("{name}.{}", relation.key().name)))
        };
        let subjects: BTreeSet<_> = old
            .difference(new)
            .map(|column| {
                let relation = relation_of(column);
                if has_relation(relation) { column } else { relation }
            })
            .collect();
        let losses = subjects.into_iter().map(|subject| {
            let endings =
                ["", "=false", "=true"].map(|end| before.count(&format!("{subject}{end}")));
            let had = endings.iter().map(|count| count.rows).sum();
            let noun = if subject.contains('.') { "column" } else { "relation" };
            loss(subject, had, 0, format!("the {noun} {subject} has gone ({had} before, 0 now)"))
        });
        losses.collect()
    }

    /// By the name of the objects' own relation. A zone has no fingerprint, and so no turnover.
    fn turnover_of(&self, own: &str) -> Turnover {
        let turnover = ObjectKind::of(own).and_then(|kind| self.turnover.get(&kind));
        turnover.copied().unwrap_or_default()
    }

    /// How many objects of a kind are gone, at the least.
    fn vanished(&self, before: &Census, kind: &str) -> u64 {
        let had = before.count(kind).objects;
        let by_key = self.turnover_of(kind).vanished;
        by_key.max(had.saturating_sub(self.objects_today(kind))).min(had)
    }

    fn objects_today(&self, kind: &str) -> u64 {
        match self.baseline {
            // Fingerprints count the stand-ins for missing objects too.
            Baseline::Uncounted => self.turnover_of(kind).after,
            _ => self.today.count(kind).objects,
        }
    }

    fn share_kept(&self, before: &Census, kind: &str) -> f64 {
        1.0 - self.vanished(before, kind) as f64 / before.count(kind).objects.max(1) as f64
    }

    /// Whether going from `expected` to `left` is too much. `is_many` says that chance is ruled out.
    fn is_collapse(&self, expected: f64, left: u64, is_many: bool) -> bool {
        let Limits { percent, floor } = self.limits;
        let lost = (expected - left as f64).round();
        let exceeds = |limit: f64| lost * 100.0 > limit * expected.round();
        is_many && exceeds(percent.max(50.0)) || lost >= floor as f64 && exceeds(percent)
    }

    fn domains(&self, before: &Census) -> Option<Loss> {
        let had = before.count(DOMAINS).objects;
        let now = self.objects_today(DOMAINS);
        let vanished = self.vanished(before, DOMAINS);
        let is_many = vanished >= LEAST_DOMAINS_LOST || now == 0;
        self.is_collapse(had as f64, had - vanished, is_many).then(|| {
            let percent = vanished as f64 * 100.0 / had as f64;
            let description = format!(
                "it would delete {} of {had} ({percent:.1}%; {had} before, {now} now)",
                counted(vanished, DOMAINS)
            );
            loss(DOMAINS, had, now, description)
        })
    }

    /// Every kind of object but domains.
    fn kinds(&self, before: &Census) -> Vec<Loss> {
        let names = model::relations_by_object().map(|relations| relations[0].name);
        let losses = names.into_iter().filter(|name| *name != DOMAINS).filter_map(|name| {
            let kind = ObjectKind::of(name);
            let had = before.count(name).objects;
            let now = self.objects_today(name);
            let expected = match kind {
                Some(ObjectKind::Host | ObjectKind::Contact | ObjectKind::Registrar) => {
                    had as f64 * self.share_kept(before, DOMAINS)
                }
                _ => had as f64,
            };
            let is_needed = kind.is_some_and(|kind| self.is_needed(kind));
            let is_many = expected >= LEAST_OBJECTS || now == 0 && is_needed;
            let vanished = self.vanished(before, name);
            self.is_collapse(expected, had - vanished, is_many).then(|| {
                let lost = counted(vanished, &name.replace('_', " "));
                loss(name, had, now, format!("it would delete {lost} ({had} before, {now} now)"))
            })
        });
        losses.collect()
    }

    /// Whether today's domains refer to any object of a kind.
    fn is_needed(&self, kind: ObjectKind) -> bool {
        let objects = |subject| self.today.count(subject).objects;
        match kind {
            ObjectKind::Host => {
                objects("domain_nameserver") > objects("domain_nameserver.is_attribute=true")
            }
            ObjectKind::Contact => objects("domain.registrant") + objects("domain_contact") > 0,
            ObjectKind::Registrar => objects(DOMAINS) > 0,
            ObjectKind::Domain | ObjectKind::IdnTable | ObjectKind::ReservedName => false,
        }
    }

    fn relations_and_columns(&self, before: &Census) -> Vec<Loss> {
        let losses = before.counts.iter().filter_map(|(subject, had)| {
            let relation = relation_of(subject);
            let kind = model::kind_of(relation).filter(|own| own.name != subject)?.name;
            let lasting = had.lasting();
            let now = self.today.count(subject);
            // A column's values go with its relation's rows, and those with their objects.
            let rows_kept = match before.count(relation).objects {
                had if had > 0 && relation != subject => {
                    self.today.count(relation).objects as f64 / had as f64
                }
                _ => 1.0,
            };
            let kept = self.share_kept(before, kind).min(rows_kept);
            let is_essential = is_marked_essential(subject)
                && lasting.objects * 2 > before.count(kind).objects
                && lasting.objects > self.vanished(before, kind);
            let is_many =
                lasting.objects as f64 * kept >= LEAST_OBJECTS || now.rows == 0 && is_essential;
            let has_collapsed = |had: u64, now| self.is_collapse(had as f64 * kept, now, is_many);
            (has_collapsed(lasting.rows, now.rows) || has_collapsed(lasting.objects, now.objects))
                .then(|| shrunk(subject, had.rows, now.rows))
        });
        losses.collect()
    }

    /// What else has lost more than half, though other losses explain it.
    fn halved_relations(&self, before: &Census, told: &[Loss]) -> Vec<Loss> {
        let untold = |relation: &&&Relation| told.iter().all(|loss| loss.subject != relation.name);
        let halved = model::relations().iter().filter(untold).filter_map(|relation| {
            let had = before.count(relation.name).rows;
            let now = self.today.count(relation.name).rows;
            (now * 2 < had).then(|| shrunk(relation.name, had, now))
        });
        halved.collect()
    }
}

/// Of `domain.registrar`, that is `domain`.
fn relation_of(subject: &str) -> &str {
    subject.split_once('.').map_or(subject, |(relation, _)| relation)
}

/// Of `contact_detail.privacy=true`, that is `contact_detail.privacy`.
fn without_truth_value(subject: &str) -> &str {
    subject.split_once('=').map_or(subject, |(column, _)| column)
}

/// Whether the model expects nearly every object to have what a census counts as `subject`.
fn is_marked_essential(subject: &str) -> bool {
    match subject.split_once('.') {
        Some((relation, column)) => model::relation(relation)
            .and_then(|relation| relation.column(column))
            .is_some_and(|column| column.is(ColumnMark::Essential)),
        None => {
            model::relation(subject).is_some_and(|relation| relation.is(RelationMark::Essential))
        }
    }
}

fn loss(subject: &str, before: u64, after: u64, description: String) -> Loss {
    Loss { subject: subject.to_owned(), before, after, description }
}

fn shrunk(subject: &str, before: u64, after: u64) -> Loss {
    let noun = if subject.contains('.') { "values" } else { "rows" };
    loss(
        subject,
        before,
        after,
        format!("{subject} has lost {noun} ({before} before, {after} now)"),
    )
}

/// Whether a snapshot with these `losses` still lacks what an `earlier` one had lost. A column goes
/// with its relation and with its objects, and is then not named again.
pub fn still_lacks(losses: &[Loss], earlier: &Loss) -> bool {
    let column = without_truth_value(&earlier.subject);
    let relation = relation_of(column);
    let kind = model::kind_of(relation).map_or(relation, |own| own.name);
    let subjects = [earlier.subject.as_str(), column, relation, kind];
    losses.iter().any(|loss| subjects.contains(&loss.subject.as_str()))
}

/// Each loss with its counts, as one clause.
pub fn describe(losses: &[Loss]) -> String {
    losses.iter().map(|loss| loss.description.as_str()).collect::<Vec<_>>().join("; ")
}
