//! The steps that keep the archives up to date under `run`. Each gives what has failed.

use anyhow::Result;

use super::drill::drill_if_due;
use super::news::log;
use crate::publish::{FeedSections, TldSource};
use crate::receive::{ReceiveReport, Receiver, RegistrySource};
use crate::support::failure::{Failure, Stage};

/// None if no source has an archive.
pub fn of_sources(receiver: &Receiver) -> Option<impl Fn() -> Vec<Failure> + use<>> {
    let is_needed = receiver.sources.iter().any(RegistrySource::has_archive);
    let receiver = receiver.clone();
    is_needed.then_some(move || {
        let mut report = ReceiveReport::default();
        receiver.archive(&mut report);
        log(report.has_news(), &report);
        report.failures().cloned().collect()
    })
}

/// It also does the drills that are due. None if no feed has an archive or its key.
pub fn of_feeds(sections: &FeedSections) -> Option<impl Fn() -> Vec<Failure> + use<>> {
    let is_needed =
        sections.samples().any(|feed| feed.archive.is_some() || feed.archive_key.is_some());
    let sections = sections.clone();
    is_needed.then_some(move || {
        archive_and_drill(&sections)
            .unwrap_or_else(|error| vec![Failure::general(Stage::Archive, &error)])
    })
}

fn archive_and_drill(sections: &FeedSections) -> Result<Vec<Failure>> {
    let mut publisher = sections.publisher(&[], TldSource::Ledger)?;
    // The worker does the waiting, since it can be woken and stopped.
    for feed in &mut publisher.feeds {
        feed.retries = 0;
    }
    let report = publisher.archive();
    log(report.has_news(), &report);
    let drills = drill_if_due(&publisher);
    log(true, &drills);
    Ok(report.failures().cloned().chain(drills.failures).collect())
}
