//! Telling ICANN of each deposit that has been delivered.

use anyhow::{Context, Result};

use super::Feed;
use super::history::Notice;
use super::ledger::Ledger;
use super::report::FeedReport;
use super::settings::Reporting;
use crate::format::rde;
use crate::support::error::Class;
use crate::support::retry;
use crate::support::secret::Secret;

/// A report that is refused does not hold up the next.
pub fn report_all(ledger: &mut Ledger, feed: &Feed, report: &mut FeedReport) -> Result<()> {
    let history = ledger.history(feed)?;
    for set in history.unreported().map(|issued| issued.set) {
        let (Some(reporting), Some(notice)) = (&feed.reporting, &set.report) else { continue };
        let what = format!("{}: the report", feed.label());
        let sent = retry::with_back_off(feed.retries, &what, || reporting.send(feed, notice));
        let is_down = sent.as_ref().is_err_and(|error| Class::of(error) == Class::Temporary);
        if report
            .attempt("report", sent.with_context(|| format!("cannot report {}", set.name)))
            .is_some()
        {
            ledger.set_reported(set)?;
            report.reported.push(set.name.clone());
        } else if is_down {
            break;
        }
    }
    ledger.record(report, "report");
    Ok(())
}

impl Reporting {
    pub(super) fn password(&self) -> Result<Secret> {
        Secret::read(&self.password_file)
    }

    fn send(&self, feed: &Feed, Notice { id, xml }: &Notice) -> Result<()> {
        let path = format!("report/registry-escrow-report/{}/{id}", feed.tld);
        rde::judge_reply(self.base.put_xml(&path, &self.user, &self.password()?, xml)?)
    }
}
