//! Telling ICANN of each deposit that has been delivered.

use anyhow::{Context, Result};

use crate::publish::feed::{Feed, Reporting};
use crate::publish::ledger::{Ledger, PendingReport};
use crate::publish::report::FeedReport;
use crate::support::error::{Class, Stage};
use crate::support::retry;
use crate::support::secret::Secret;

/// A report that is refused does not hold up the next.
pub fn report_all(ledger: &mut Ledger, feed: &Feed, report: &mut FeedReport) -> Result<()> {
    let history = ledger.history(feed)?;
    for set in history.unreported().map(|issued| issued.set) {
        let (Some(reporting), Some(pending)) = (&feed.reporting, &set.report) else { continue };
        let what = format!("{}: the report", feed.label());
        let sent = retry::with_back_off(feed.retries, &what, || send(reporting, feed, pending));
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

fn send(
    reporting: &Reporting,
    feed: &Feed,
    PendingReport { id, xml }: &PendingReport,
) -> Result<()> {
    let Reporting { base, user, password_file } = reporting;
    let interface = feed.format.report_interface().context("its format has no reports")?;
    let path = format!("{}/{}/{id}", interface.path, feed.tld);
    (interface.check_reply)(base.put_xml(&path, user, &Secret::read(password_file)?, xml)?)
}
