//! Sending notifications to ICANN's interface, each once and in the order in which they were given.

use std::path::Path;

use anyhow::{Context, Result};

use super::record::{Delivery, Record};
use crate::format::escrow::{self, INTERFACE_PATH, Rejection};
use crate::model::{DomainName, Timestamp};
use crate::support::error::find;
use crate::transport::Reporting;
use crate::transport::web::Method;

/// Stops at the first that may be taken later. One that is rejected for good holds up no other.
/// `outcome` is told of each by its name. `pause` is where the interface's wish for one is kept.
pub fn send_waiting(
    record: &mut Record,
    tld: &DomainName,
    reporting: &Reporting,
    retries: u32,
    pause: &Path,
    outcome: &mut dyn FnMut(&str, Result<()>),
) -> Result<()> {
    for at in 0..record.verdicts.len() {
        let verdict = &record.verdicts[at];
        let Delivery::Waiting { xml } = &verdict.delivery else { continue };
        let is_outdated = record.verdicts.iter().any(|other| {
            matches!(other.delivery, Delivery::Accepted { .. })
                && (other.day, other.is_full) == (verdict.day, verdict.is_full)
                && other.revision > verdict.revision
        });
        let name = verdict.name.clone();
        let delivery = if is_outdated {
            Delivery::Withheld
        } else {
            let path = format!("{INTERFACE_PATH}/{tld}");
            let what = format!("the notification on {name}");
            let sent = reporting
                .send(Method::Post, &path, xml, retries, &what, pause)
                .and_then(escrow::check_reply)
                .with_context(|| format!("cannot send {what}"));
            let delivery = match sent.as_ref().map_err(find::<Rejection>) {
                Ok(()) => Delivery::Accepted { at: Timestamp::now() },
                Err(Some(rejection)) if rejection.is_final() => {
                    Delivery::Rejected { reason: rejection.to_string() }
                }
                Err(_) => return sent,
            };
            outcome(&name, sent);
            delivery
        };
        record.verdicts[at].delivery = delivery;
        record.save()?;
    }
    Ok(())
}
