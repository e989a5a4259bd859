//! The `[[feed]]` sections of the configuration.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use bytesize::ByteSize;
use chrono::NaiveTime;
use serde::de::Error;
use serde::{Deserialize, Deserializer};

use super::feed::{AfterMissedDay, Feed, OnFindings, Reporting, Signing};
use crate::format::{Calendar, FullOn, registry};
use crate::model::DomainName;
use crate::seal::{Algorithms, SignatureForm};
use crate::support::rules::RuleOptions;
use crate::support::text::require_plain_name;
use crate::transport::{Endpoint, TransportOptions, UploadMode, web};

/// Stands for a feed's TLD in its name, its addresses and its paths.
const PLACEHOLDER: &str = "{tld}";

/// What the top of the configuration gives every feed.
#[derive(Clone, Default)]
pub struct FeedDefaults {
    /// Where relative paths start.
    pub base: PathBuf,
    pub strict: bool,
    pub signing: Option<Signing>,
}

/// The TLDs of a section that makes a feed for each.
#[derive(Clone, Deserialize)]
#[serde(untagged, expecting = "tlds is a list of TLDs, or \"all\"")]
pub(super) enum Tlds {
    Listed(Vec<DomainName>),
    All(AllTlds),
}

/// The word `all`.
#[derive(Clone, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum AllTlds {
    All,
}

/// A feed as it is written.
#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FeedSettings {
    pub name: String,
    format: String,
    pub(super) tld: Option<DomainName>,
    pub(super) tlds: Option<Tlds>,
    #[serde(default)]
    pub(super) except_tlds: Vec<DomainName>,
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
    report_url: Option<String>,
    report_user: Option<String>,
    report_password_file: Option<PathBuf>,
    report_certificate: Option<PathBuf>,
    report_key: Option<PathBuf>,
    #[serde(default)]
    deliver_report: bool,
    #[serde(default)]
    upload: UploadMode,
    #[serde(flatten)]
    rules: RuleOptions,
    #[serde(default)]
    omit_registrars: Vec<String>,
    unused_objects: Option<bool>,
}

impl FeedSettings {
    /// What the section's feed of a TLD is called.
    pub(super) fn name_for(&self, tld: &DomainName) -> String {
        if self.tlds.is_some() && !self.name.contains(PLACEHOLDER) {
            format!("{}-{tld}", self.name)
        } else {
            self.name.replace(PLACEHOLDER, tld)
        }
    }

    /// The section's feed of one TLD.
    pub(super) fn feed(&self, tld: &DomainName, defaults: &FeedDefaults) -> Result<Feed> {
        let fill = |text: &mut String| *text = text.replace(PLACEHOLDER, tld);
        let fill_path =
            |path: &mut PathBuf| *path = path.to_string_lossy().replace(PLACEHOLDER, tld).into();
        let mut own = Self { name: self.name_for(tld), ..self.clone() };
        own.transport.replace(PLACEHOLDER, tld);
        own.report_url
            .iter_mut()
            .chain(&mut own.report_user)
            .chain([&mut own.destination])
            .for_each(fill);
        let files = [
            &mut own.report_password_file,
            &mut own.report_certificate,
            &mut own.report_key,
            &mut own.signing_key,
            &mut own.signing_passphrase_file,
        ];
        files.into_iter().flatten().chain(&mut own.recipients).for_each(fill_path);
        own.resolve(tld.clone(), self.tlds.is_some().then(|| self.name.clone()), defaults)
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
        let identity = match (self.report_certificate, self.report_key) {
            (None, None) => None,
            (Some(chain), Some(key)) if self.report_url.is_some() => {
                Some([base.join(chain), base.join(key)])
            }
            _ => bail!("report_certificate and report_key go together, and need report_url"),
        };
        ensure!(
            self.omit_registrars.is_empty() || format.properties().can_omit_registrars,
            "a feed of the format {} cannot leave out registrars",
            format.properties().name
        );
        ensure!(
            self.rules.agreed_namespaces.is_empty(),
            "agreed_namespaces is for a source: a feed writes only the namespaces of the RFCs"
        );
        let reporting = match (self.report_url, self.report_password_file) {
            (None, None) if !self.deliver_report => None,
            _ if format.properties().report_interface.is_none() => {
                let all = registry::WRITTEN.iter().map(|format| format.properties());
                let able = all.filter(|format| format.report_interface.is_some());
                let names: Vec<_> = able.map(|format| format.name).collect();
                bail!("only a feed of the format {} sends reports", names.join(" or "))
            }
            (None, None) => None,
            (Some(url), Some(file)) => Some(Reporting {
                base: web::Base::parse(&url, self.transport.timeout, identity)
                    .context("report_url")?,
                user: self.report_user.unwrap_or_else(|| format!("{tld}_ry")),
                password_file: base.join(file),
            }),
            _ => bail!("reports need both report_url and report_password_file"),
        };
        Ok(Feed {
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
