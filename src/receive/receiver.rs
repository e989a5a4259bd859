//! The step that brings each source's database up to date.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use anyhow::Result;

use super::chain::ChainFollower;
use super::fetch::Fetcher;
use super::notify::notify_all;
use super::order::FutureLimit;
use super::report::{ReceiveReport, SourceReport};
use super::settings::RegistrySource;
use super::source_state::SourceState;
use crate::model::{DomainName, Timestamp};
use crate::support::durable::{self, Access};
use crate::support::lock::Lock;

/// A recipient's sources, and the state folder in which it remembers their files.
#[derive(Clone)]
pub struct Receiver {
    pub state: PathBuf,
    /// The sources that this run is about.
    pub sources: Vec<RegistrySource>,
}

impl Receiver {
    /// A source that fails does not stop the others: its error is in the report.
    pub fn receive(&self) -> ReceiveReport {
        let sources = self.sources.iter().map(|source| {
            let mut report =
                SourceReport { source: source.name.clone(), ..SourceReport::default() };
            self.receive_from(source, &mut report).unwrap_or_else(|error| report.fail(&error));
            report
        });
        ReceiveReport { sources: sources.collect() }
    }

    pub(super) fn folder(&self, source: &RegistrySource) -> PathBuf {
        self.state.join("sources").join(&source.name)
    }

    fn receive_from(&self, source: &RegistrySource, report: &mut SourceReport) -> Result<()> {
        let _lock = Lock::take(&self.state, &format!("receive-{}", source.name))?;
        let folder = &self.folder(source);
        durable::create_folder(folder, Access::Owner)?;
        let source_state = &mut SourceState::read(folder)?;
        let followed = source.keys().and_then(|keys| {
            let fetcher =
                &mut Fetcher::new(&source.location, &folder.join("fetched"), source.max_set_size)?;
            let remote_sets = fetcher.remote_sets();
            let names: BTreeSet<_> = remote_sets.iter().map(|remote| &remote.set.name).collect();
            source_state.sets.retain(|name, _| names.contains(name));
            let is_wanted = |tld: &Option<&DomainName>| {
                tld.zip(source.tld.as_ref()).is_none_or(|(named, wanted)| named == wanted)
            };
            let mut chains = BTreeMap::<_, Vec<_>>::new();
            for remote in remote_sets.iter().filter(|remote| is_wanted(&remote.tld.as_ref())) {
                chains.entry(remote.tld.as_ref()).or_default().push(remote);
            }
            let keys = &keys;
            let future_limit = FutureLimit::new(source.overrides);
            // The agent's duty comes first, so that it never waits on the database.
            let notified = notify_all(source, keys, &remote_sets, fetcher, source_state, report);
            let followed = chains.into_iter().try_for_each(|(tld, own)| {
                ChainFollower { source, keys, future_limit, tld, fetcher, source_state, report }
                    .follow(&own)
            });
            notified.and(followed)
        });
        followed.unwrap_or_else(|error| report.fail(&error));
        source_state.looked_at = Some(Timestamp::now());
        source_state.failure = report.failures.first().map(|failure| failure.message.clone());
        source_state.write(folder)
    }
}
