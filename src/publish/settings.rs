//! The `[[feed]]` sections of the configuration.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Result, bail, ensure};
use bytesize::ByteSize;
use chrono::NaiveTime;
use serde::de::Error;
use serde::{Deserialize, Deserializer};

use super::feed::{AfterMissedDay, Feed, OnFindings, Signing};
use crate::format::{Calendar, FullOn, registry};
use crate::model::{DomainName, TLD_PLACEHOLDER, TldOptions, TldTemplate};
use crate::record::ArchiveOptions;
use crate::seal::{Algorithms, SignatureForm};
use crate::support::rules::RuleOptions;
use crate::support::text::require_plain_name;
use crate::transport::{Endpoint, ReportOptions, TransportOptions, UploadMode};

/// What the top of the configuration gives every feed.
#[derive(Clone, Default)]
pub struct FeedDefaults {
    /// Where relative paths start.
    pub base: PathBuf,
    pub strict: bool,
    pub signing: Option<Signing>,
}

/// A feed as it is written.
#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FeedSettings {
    pub name: String,
    format: String,
    #[serde(flatten)]
    pub(super) tlds: TldOptions,
    signing_key: Option<PathBuf>,
    signing_passphrase_file: Option<PathBuf>,
    #[serde(default)]
    recipients: Vec<PathBuf>,
    destination: String,
    #[serde(flatten)]
    transport: TransportOptions,
    cutoff: Option<TimeOfDay>,
    deadline: Option<TimeOfDay>,
    full_on: Option<FullOn>,
    #[serde(default)]
    after_missed_day: AfterMissedDay,
    part_size: Option<ByteSize>,
    #[serde(default)]
    legacy_keys: bool,
    #[serde(default)]
    armored_signatures: bool,
    #[serde(default)]
    include_referenced: bool,
    strict: Option<bool>,
    #[serde(default)]
    on_findings: OnFindings,
    retries: Option<u32>,
    max_deleted_percent: Option<f64>,
    max_deleted_floor: Option<u64>,
    keep_days: Option<u32>,
    keep_snapshot_days: Option<u32>,
    #[serde(flatten)]
    report: ReportOptions,
    #[serde(default)]
    deliver_report: bool,
    #[serde(default)]
    upload: UploadMode,
    #[serde(flatten)]
    rules: RuleOptions,
    #[serde(default)]
    omit_registrars: Vec<String>,
    unused_objects: Option<bool>,
    #[serde(flatten)]
    archive: ArchiveOptions,
    archive_key: Option<PathBuf>,
    archive_passphrase_file: Option<PathBuf>,
    #[serde(default, with = "humantime_serde")]
    drill_every: Option<Duration>,
}

impl FeedSettings {
    /// What the section's feed of a TLD is called.
    pub(super) fn name_for(&self, tld: &DomainName) -> String {
        self.tlds.name_for(&self.name, tld)
    }

    /// The section's feed of one TLD.
    pub(super) fn feed(&self, tld: &DomainName, defaults: &FeedDefaults) -> Result<Feed> {
        let mut own = Self {
            name: self.name_for(tld),
            destination: self.destination.for_tld(tld),
            signing_key: self.signing_key.for_tld(tld),
            signing_passphrase_file: self.signing_passphrase_file.for_tld(tld),
            recipients: self.recipients.iter().map(|path| path.for_tld(tld)).collect(),
            ..self.clone()
        };
        own.transport.replace(TLD_PLACEHOLDER, tld);
        own.resolve(tld.clone(), self.tlds.is_plural().then(|| self.name.clone()), defaults)
    }

    fn resolve(
        self,
        tld: DomainName,
        section: Option<String>,
        defaults: &FeedDefaults,
    ) -> Result<Feed> {
        let base: &Path = &defaults.base;
        let signing = match (self.signing_key, self.signing_passphrase_file) {
            (Some(key), passphrase_file) => {
                Some(Signing { key, passphrase_file }.relative_to(base))
            }
            (None, None) => defaults.signing.clone(),
            (None, Some(_)) => bail!("signing_passphrase_file is set without signing_key"),
        };
        require_plain_name(&self.name)?;
        let format = registry::feed_named(&self.format)?;
        ensure!(
            format.properties().layout.is_none() || !self.recipients.is_empty(),
            "recipients is empty: name at least one public key"
        );
        ensure!(
            format.properties().layout.is_some() || !self.armored_signatures,
            "armored_signatures is set, and a feed of the format {} has no signatures",
            format.properties().name
        );
        let usual = format.properties().calendar;
        let part_size = self.part_size.unwrap_or(ByteSize::gib(1)).as_u64();
        ensure!(part_size > 0, "part_size must be more than 0");
        let max_deleted_percent = self.max_deleted_percent.unwrap_or(10.0);
        ensure!(
            (0.0..=100.0).contains(&max_deleted_percent),
            "max_deleted_percent must be from 0 to 100"
        );
        ensure!(
            self.omit_registrars.is_empty() || format.properties().can_omit_registrars,
            "a feed of the format {} cannot leave out registrars",
            format.properties().name
        );
        ensure!(
            self.rules.agreed_namespaces.is_empty(),
            "agreed_namespaces is for a source: a feed writes only the namespaces of the RFCs"
        );
        let reporting = self.report.resolve(&tld, base, self.transport.timeout)?;
        if (reporting.is_some() || self.deliver_report)
            && format.properties().report_interface.is_none()
        {
            let all = registry::WRITTEN.iter().map(|format| format.properties());
            let able = all.filter(|format| format.report_interface.is_some());
            let names: Vec<_> = able.map(|format| format.name).collect();
            bail!("only a feed of the format {} sends reports", names.join(" or "))
        }
        let archive = self.archive.resolve(Some(&tld), base)?;
        ensure!(
            self.archive_key.is_some() || self.archive_passphrase_file.is_none(),
            "archive_passphrase_file is set without archive_key"
        );
        ensure!(
            self.drill_every.is_none() || archive.is_some() && self.archive_key.is_some(),
            "drill_every needs archive and archive_key"
        );
        ensure!(
            self.drill_every.is_none_or(|every| every >= Duration::from_hours(1)),
            "drill_every must be at least an hour, such as \"7d\""
        );
        Ok(Feed {
            archive,
            archive_key: self.archive_key.for_tld(&tld).map(|file| base.join(file)),
            archive_passphrase_file: self
                .archive_passphrase_file
                .for_tld(&tld)
                .map(|file| base.join(file)),
            drill_every: self.drill_every,
            reporting,
            delivers_report: self.deliver_report,
            is_direct: self.upload == UploadMode::Direct,
            rules: registry::rule_set(&self.rules)?,
            omitted_registrars: self.omit_registrars,
            unused_objects: self.unused_objects,
            name: self.name,
            format,
            tld,
            section,
            signing,
            recipients: self.recipients.iter().map(|path| base.join(path)).collect(),
            destination: Endpoint::new(&self.destination, &self.transport, self.upload, base)?,
            calendar: Calendar {
                period: usual.period,
                cutoff: self.cutoff.map_or(usual.cutoff, |time| time.0),
                deadline: self.deadline.map_or(usual.deadline, |time| time.0),
                full_on: self.full_on.unwrap_or(usual.full_on),
            },
            after_missed_day: self.after_missed_day,
            part_size,
            algorithms: Algorithms::of_setting(self.legacy_keys),
            signature_form: if self.armored_signatures {
                SignatureForm::Armored
            } else {
                SignatureForm::Binary
            },
            include_referenced: self.include_referenced,
            strict: self.strict.unwrap_or(defaults.strict),
            on_findings: self.on_findings,
            retries: self.retries.unwrap_or(3),
            max_deleted_percent,
            max_deleted_floor: self.max_deleted_floor.unwrap_or(1000),
            keep_days: self.keep_days.unwrap_or(14),
            keep_snapshot_days: self.keep_snapshot_days.unwrap_or(7),
        })
    }
}

/// A time of day in UTC, as `12:00` or `12:00:30`.
#[derive(Clone, Copy)]
struct TimeOfDay(NaiveTime);

impl<'de> Deserialize<'de> for TimeOfDay {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        let time =
            ["%H:%M", "%H:%M:%S"].iter().find_map(|f| NaiveTime::parse_from_str(&text, f).ok());
        time.map(Self)
            .ok_or_else(|| Error::custom(format!("{text:?} is not a time such as \"12:00\"")))
    }
}
