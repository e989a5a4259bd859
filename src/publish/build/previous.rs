//! What a feed issued last, as far as the guard needs to know.

use anyhow::Result;

use super::compare::open_fingerprints;
use super::guard::{Baseline, Guard, Limits};
use super::set::{Measurement, SetBuilder};
use super::shared::SharedSnapshot;
use crate::publish::feed::Feed;
use crate::publish::ledger::{Edition, FeedHistory, Issued, Ledger, Loss};
use crate::publish::state::StateFolder;
use crate::spool::Archive;
use crate::support::findings::Findings;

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
        let mut paths = Vec::from_iter(sets.iter().map(|base| folder.join(&base.set.content)));
        paths.dedup();
        paths.iter().filter(|path| path.exists()).map(|path| open_fingerprints(path)).collect()
    }

    pub fn losses(&self, Measurement { census, turnover }: &Measurement) -> Vec<Loss> {
        let Feed { max_deleted_percent: percent, max_deleted_floor: floor, .. } = *self.feed;
        let limits = Limits { percent, floor };
        Guard { limits, baseline: &self.baseline, today: census, turnover }.losses()
    }

    /// The losses that sealing an edition would find. Whatever else would fail it is an error.
    pub fn predict(
        &self,
        snapshot: &SharedSnapshot,
        edition: &Edition,
        findings: &Findings,
    ) -> Result<Vec<Loss>> {
        let builder = SetBuilder {
            feed: self.feed,
            snapshot,
            edition,
            history: self.history,
            bases: &[],
            fingerprints: &self.fingerprints(&[])?,
            findings,
        };
        let losses = self.losses(&builder.dry_run(self.state.scratch()?.path())?);
        if losses.is_empty() {
            builder.require_no_findings()?;
        }
        Ok(losses)
    }
}
