//! Telling ICANN of each deposit that has been delivered.

use std::collections::HashMap;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use anyhow::{Context, Result};

use crate::model::{Timestamp, Value};
use crate::publish::feed::{Feed, Reporting};
use crate::publish::ledger::{Ledger, PendingReport};
use crate::publish::report::FeedReport;
use crate::publish::state::StateFolder;
use crate::support::durable::{self, Access};
use crate::support::error::{Class, temporary};
use crate::support::failure::Stage;
use crate::support::retry::{self, RetryAfter};
use crate::support::secret::Secret;
use crate::support::text;
use crate::transport::web::NoAnswer;

/// The report interfaces that have not answered in this run, each with the reason.
pub type SilentServers = Mutex<HashMap<String, String>>;

/// A report that is refused does not hold up the next.
pub fn report_all(
    state: &StateFolder,
    ledger: &mut Ledger,
    feed: &Feed,
    report: &mut FeedReport,
    silent: &SilentServers,
) -> Result<()> {
    let note = &state.report_pause(&feed.name);
    let silent = || silent.lock().unwrap_or_else(PoisonError::into_inner);
    let history = ledger.history(feed)?;
    for set in history.unreported().map(|issued| issued.set) {
        let (Some(reporting), Some(pending)) = (&feed.reporting, &set.report) else { continue };
        let what = format!("{}: the report", feed.label());
        if let Some(why) = silent().get(&reporting.base.server()) {
            report.attempt::<()>(Stage::Report, Err(temporary(why)));
            break;
        }
        let sent = unless_paused(note, || {
            retry::with_back_off(feed.retries, &what, || send(reporting, feed, pending))
        });
        if let Some(error) = sent.as_ref().err().filter(|error| error.is::<NoAnswer>()) {
            let server = reporting.base.server();
            let why = format!(
                "its report was not sent, since {server} has just failed: {}",
                error.root_cause()
            );
            silent().insert(server, why);
        }
        let is_down = sent.as_ref().is_err_and(|error| Class::of(error) == Class::Temporary);
        if report
            .attempt(Stage::Report, sent.with_context(|| format!("cannot report {}", set.name)))
            .is_some()
        {
            ledger.set_reported(set)?;
            report.reported.push(set.name.clone());
        } else if is_down {
            break;
        }
    }
    ledger.record(&feed.name, Stage::Report, &report.failures);
    Ok(())
}

/// Keeps in the file `note` until when the interface has asked to be left alone, for later runs.
fn unless_paused(note: &Path, send: impl FnOnce() -> Result<()>) -> Result<()> {
    let until = text::read(note).ok().and_then(|text| Timestamp::from_text(&text));
    let now = Timestamp::now();
    // No pause is longer than a day, whatever the clock did meanwhile.
    if let Some(until) =
        until.filter(|until| (1..=86_400).contains(&(until.seconds() - now.seconds())))
    {
        return Err(temporary(format!("its interface has asked not to be called before {until}")));
    }
    let sent = send();
    match sent.as_ref().err().and_then(|error| error.downcast_ref()) {
        Some(RetryAfter(wait)) => {
            let until = Timestamp::from(Timestamp::now().utc() + *wait);
            durable::write(note, until.exact().as_bytes(), Access::Owner)?;
        }
        None => durable::remove(note)?,
    }
    sent
}

fn send(
    reporting: &Reporting,
    feed: &Feed,
    PendingReport { id, xml }: &PendingReport,
) -> Result<()> {
    let Reporting { base, user, password_file } = reporting;
    let interface =
        feed.format.properties().report_interface.context("its format has no reports")?;
    let path = format!("{}/{}/{id}", interface.path, feed.tld);
    (interface.check_reply)(base.put_xml(&path, user, &Secret::read(password_file)?, xml)?)
}
