//! An escrow agent's notifications: one file for each deposit, and for each day without one.
//!
//! The folder is also the record of which days have one, and of the last full deposit that passed.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use chrono::NaiveDate;

use super::input::Input;
use super::verify::Verified;
use crate::format::{Notice, ReadFormat, Receipt, registry};
use crate::model::{DomainName, SetType, Timestamp};
use crate::support::durable::{self, Access};
use crate::support::text;

const ENDING: &str = ".notification.xml";

/// An escrow agent, and the folder of its notifications.
#[derive(Clone)]
pub struct Agent {
    name: String,
    folder: PathBuf,
}

impl Agent {
    pub fn new(name: &str, folder: PathBuf) -> Result<Self> {
        ensure!(
            (1..=255).contains(&name.trim().chars().count())
                && !name.contains(text::is_unprintable),
            "an agent's name has 1 to 255 printable characters"
        );
        Ok(Self { name: name.trim().to_owned(), folder })
    }

    /// Writes the notification for a document, and returns its path. None if it is no deposit.
    /// `document` is none for one that could not be read.
    pub fn notify(
        &self,
        input: &Input,
        document: Option<&Verified>,
        received_at: Option<Timestamp>,
    ) -> Result<Option<PathBuf>> {
        let now = Timestamp::now();
        let file = input.name().rsplit('/').next().unwrap_or_default().to_owned();
        let (format, stem) = match (input, document) {
            (Input::Set { remote, .. }, _) => (Some(remote.format), remote.set.name.as_str()),
            (_, document) => (
                document.map_or_else(escrowed_format, |it| registry::named(it.format)),
                file.rsplit_once('.').map_or(file.as_str(), |(stem, _)| stem),
            ),
        };
        let Some((format, write)) = format.and_then(|it| Some((it, it.properties().notification?)))
        else {
            return Ok(None);
        };
        let named = format.parse_name(stem, now.utc().date_naive());
        let (tld, day) = match (document, &named) {
            (Some(document), _) => (Some(&document.tld), document.day),
            (None, Some(name)) => (name.tld.as_ref(), name.date),
            (None, None) => (None, now.utc().date_naive()),
        };
        // Two files of any names may hold deposits of one day.
        let name = match (document, &named) {
            (Some(Verified { tld, day, kind, .. }), None) => format!("{tld}_{day}_{kind}_{stem}"),
            _ => named.as_ref().map_or(stem, |it| &it.name).to_owned(),
        };
        let has_passed = document.is_some_and(|it| it.findings.count() == 0);
        let is_full = document.is_some_and(|it| it.header.set_type == SetType::Full);
        let path = self.folder.join(format!("{name}{ENDING}"));
        let last_full = if has_passed && is_full {
            Some(day)
        } else {
            tld.and_then(|it| self.last_full(it, day, &path))
        };
        let receipt = Receipt {
            received_at: received_at.or(input.modified()).unwrap_or(now).min(now),
            has_passed,
            contents: document.map(|it| (&it.header, &it.counts)),
        };
        self.save(
            path,
            &write(&Notice { agent: &self.name, day, receipt: Some(receipt), last_full }),
        )
        .map(Some)
    }

    /// Writes the notification for a day on which nothing came.
    pub(super) fn notify_missing(
        &self,
        tld: &DomainName,
        day: NaiveDate,
    ) -> Result<Option<PathBuf>> {
        let Some(write) = escrowed_format().and_then(|it| it.properties().notification) else {
            return Ok(None);
        };
        let path = self.folder.join(format!("{tld}_{day}_missing{ENDING}"));
        let last_full = self.last_full(tld, day, &path);
        self.save(path, &write(&Notice { agent: &self.name, day, receipt: None, last_full }))
            .map(Some)
    }

    fn save(&self, path: PathBuf, xml: &str) -> Result<PathBuf> {
        durable::create_folder(&self.folder, Access::Shared)?;
        durable::write(&path, xml.as_bytes(), Access::Shared)?;
        Ok(path)
    }

    /// A TLD's notifications, oldest first.
    pub(super) fn written(&self, tld: &DomainName) -> BTreeSet<(NaiveDate, PathBuf)> {
        let files = fs::read_dir(&self.folder).into_iter().flatten().flatten();
        let dated = files.filter_map(|file| {
            let name = file.file_name().into_string().ok()?;
            let rest = name.strip_suffix(ENDING)?.strip_prefix(&format!("{tld}_"))?;
            Some((rest.get(..10)?.parse().ok()?, file.path()))
        });
        dated.collect()
    }

    /// The latest day up to `until` with a full deposit that passed, by any file but `replaced`.
    fn last_full(&self, tld: &DomainName, until: NaiveDate, replaced: &Path) -> Option<NaiveDate> {
        let is_passed_full = |path: &Path| {
            let is_full =
                path.file_name().is_some_and(|name| name.to_string_lossy().contains("_full_"));
            is_full && path != replaced && text::read(path).is_ok_and(|xml| xml.contains(">DVPN<"))
        };
        let mut newest_first = self.written(tld).into_iter().rev();
        newest_first.find(|(day, path)| *day <= until && is_passed_full(path)).map(|(day, _)| day)
    }
}

fn escrowed_format() -> Option<&'static dyn ReadFormat> {
    registry::READ.iter().copied().find(|format| format.properties().notification.is_some())
}
