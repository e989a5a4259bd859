//! Telling ICANN of each deposit that has been delivered.

use std::collections::HashMap;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use anyhow::{Context, Result};

use crate::format::escrow::Rejection;
use crate::publish::feed::Feed;
use crate::publish::journal;
use crate::publish::ledger::{Issued, Ledger, PendingReport};
use crate::publish::report::FeedReport;
use crate::publish::state::StateFolder;
use crate::record::{Fact, Reply};
use crate::support::error::{Class, find, temporary};
use crate::support::failure::Stage;
use crate::transport::Reporting;
use crate::transport::web::{Method, NoAnswer};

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
    let pause = &state.report_pause(&feed.name);
    let silent = || silent.lock().unwrap_or_else(PoisonError::into_inner);
    let history = ledger.history(feed)?;
    for Issued { edition, set } in history.unreported() {
        let (Some(reporting), Some(pending)) = (&feed.reporting, &set.report) else { continue };
        if let Some(why) = silent().get(&reporting.server()) {
            report.attempt::<()>(Stage::Report, Err(temporary(why)));
            break;
        }
        let sent = send(reporting, feed, pending, pause);
        if let Some(error) = sent.as_ref().err().filter(|error| error.is::<NoAnswer>()) {
            let server = reporting.server();
            let why = format!(
                "its report was not sent, since {server} has just failed: {}",
                error.root_cause()
            );
            silent().insert(server, why);
        }
        if let Some(rejection) = sent.as_ref().err().and_then(find::<Rejection>) {
            let reply = Reply::refused(&rejection.to_string());
            let fact = Fact::Reported { set: set.name.clone(), reply };
            journal::add(state, feed, edition.day, fact, report);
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

fn send(reporting: &Reporting, feed: &Feed, pending: &PendingReport, pause: &Path) -> Result<()> {
    let interface =
        feed.format.properties().report_interface.context("its format has no reports")?;
    let path = format!("{}/{}/{}", interface.path, feed.tld, pending.id);
    let what = format!("{}: the report", feed.label());
    let reply = reporting.send(Method::Put, &path, &pending.xml, feed.retries, &what, pause)?;
    (interface.check_reply)(reply)
}
