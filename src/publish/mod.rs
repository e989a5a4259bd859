//! From the registry database to delivered sets.
//!
//! The scheduler, a timer and a person all take the same step: do what is due and not yet done.
//! The ledger decides what that is. A file counts only once the ledger names it, so a run that is
//! killed leaves nothing that the next one mistakes for finished work.
//!
//! The state folder, which is private to its owner:
//!
//! | Path | Content |
//! |---|---|
//! | `ledger.db` | What was taken, sealed and delivered |
//! | `snapshots/ID` | The registry's rows at one cut-off |
//! | `fingerprints/FEED/CONTENT` | A fingerprint of each object that a set leaves a recipient with |
//! | `sets/FEED/DAY.rREVISION/` | The sealed files, a deposit's report, and every finding in `findings.txt` |
//! | `scratch/`, `*.lock` | The work of one-off sets, and the locks |

mod calendar;
mod check;
mod compare;
mod deliver;
mod export;
mod formats;
mod history;
mod issue;
mod ledger;
mod notify;
mod one_off;
mod plan;
mod report;
mod retention;
mod settings;
mod snapshot;
mod state;
mod status;

use std::num::NonZero;

pub use plan::Request;
pub use report::Report;
pub use settings::{Feed, FeedSettings, Signing};
pub use state::State;
pub use status::FeedStatus;

use anyhow::{Context, Result};

use crate::seal::{Expiry, RecipientKey, Sealer, SigningKey};
use crate::store::Database;
use crate::support::cores;
use crate::support::error::usage;
use crate::support::secret::{PASSPHRASE_VARIABLE, Secret};

#[derive(Clone)]
pub struct Publisher {
    pub database: Database,
    pub state: State,
    pub signing: Option<Signing>,
    /// The feeds that this run is about.
    pub feeds: Vec<Feed>,
    /// Every feed of the configuration. Those with one cut-off share a snapshot, in whichever run.
    pub configured: Vec<Feed>,
    /// How many of the machine's cores an export may use.
    pub cores: NonZero<usize>,
}

impl Publisher {
    fn keys(&self, feed: &Feed) -> Result<(SigningKey, Vec<RecipientKey>)> {
        let signing = self
            .signing
            .as_ref()
            .context("the configuration has no [signing] key")
            .map_err(usage)?;
        let passphrase = Secret::load(signing.passphrase_file.as_deref(), PASSPHRASE_VARIABLE)?;
        let key = SigningKey::load(&signing.key, passphrase.as_ref(), feed.legacy_keys)?;
        let recipients =
            feed.recipients.iter().map(|path| RecipientKey::load(path, feed.legacy_keys));
        Ok((key, recipients.collect::<Result<_>>()?))
    }

    /// A set matters more than the setting, so a refusal is only a warning.
    fn spare_cores(&self) {
        if let Err(error) = cores::keep_to(self.cores) {
            tracing::warn!("{error:#}");
        }
    }

    fn expiries(&self, feed: &Feed) -> Vec<Expiry> {
        let own = self.signing.iter().filter_map(|signing| Expiry::of_signing(&signing.key));
        own.chain(feed.recipients.iter().filter_map(|path| Expiry::of_encryption(path))).collect()
    }

    fn sealer(&self, feed: &Feed) -> Result<Sealer> {
        let (key, recipients) = self.keys(feed)?;
        Ok(Sealer::new(key, recipients, self.cores.get()))
    }
}
