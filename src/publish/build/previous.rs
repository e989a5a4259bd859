//! What a feed issued last, as far as the guard needs to know.

use anyhow::Result;

use super::compare::{damaged_fingerprints, open_fingerprints};
use super::guard::{Baseline, Guard, Limits};
use super::set::{Measurement, SetBuilder};
use super::shared::SharedSnapshot;
use crate::publish::feed::Feed;
use crate::publish::ledger::{Edition, FeedHistory, Issued, Ledger, Loss};
use crate::publish::state::StateFolder;
use crate::spool::Archive;
use crate::support::findings::{Findings, Summary};

/// What a dry run has found in an edition.
pub struct Prediction {
    pub losses: Vec<Loss>,
    pub findings: Summary,
}

/// A feed's last set, against which a snapshot is judged.
pub struct PreviousSet<'a> {
    state: &'a StateFolder,
    feed: &'a Feed,
    history: &'a FeedHistory,
    baseline: Baseline,
}

impl<'a> PreviousSet<'a> {
    /// There is no `ledger` before the first export.
    pub fn load(
        state: &'a StateFolder,
        ledger: Option<&mut Ledger>,
        feed: &'a Feed,
        history: &'a FeedHistory,
    ) -> Result<Self> {
        let baseline = match ledger.zip(history.last()) {
            Some((ledger, last)) => {
                ledger.census(last.edition)?.map_or(Baseline::Uncounted, Baseline::Counted)
            }
            None => Baseline::Nothing,
        };
        Ok(Self { state, feed, history, baseline })
    }

    /// Those fingerprints of the `bases` that are not lost. With no bases, the last set's.
    pub fn fingerprints(&self, bases: &[Issued]) -> Result<Vec<Archive>> {
        let folder = self.state.fingerprints(&self.feed.name);
        let last = self.history.last();
        let sets = if bases.is_empty() { last.as_slice() } else { bases };
        let mut paths: Vec<_> = sets.iter().map(|base| folder.join(&base.set.content)).collect();
        paths.dedup();
        paths.iter().filter(|path| path.exists()).map(|path| open_fingerprints(path)).collect()
    }

    /// What has gone since the baseline, beyond the feed's limits.
    pub fn losses(&self, Measurement { census, turnover }: &Measurement) -> Vec<Loss> {
        let Feed { max_deleted_percent: percent, max_deleted_floor: floor, .. } = *self.feed;
        let limits = Limits { percent, floor };
        Guard { limits, baseline: &self.baseline, today: census, turnover }.losses()
    }

    /// What sealing an edition would find.
    pub fn predict(&self, snapshot: &SharedSnapshot, edition: &Edition) -> Result<Prediction> {
        let attempt = |fingerprints: &[Archive]| {
            let findings = &Findings::default().under(&self.feed.rules);
            let Self { feed, history, .. } = *self;
            let builder =
                SetBuilder { feed, snapshot, edition, history, bases: &[], fingerprints, findings };
            let losses = self.losses(&builder.dry_run(self.state.scratch()?.path())?);
            Ok(Prediction { losses, findings: findings.summary() })
        };
        self.fingerprints(&[]).and_then(|fingerprints| attempt(&fingerprints)).or_else(|error| {
            let damaged = damaged_fingerprints(&self.state.fingerprints(&self.feed.name));
            let Some(path) = damaged.first() else { return Err(error) };
            let label = self.feed.label();
            let path = path.display();
            tracing::warn!("{label}: {path} is damaged, so the next set may start a new chain");
            attempt(&[])
        })
    }
}
