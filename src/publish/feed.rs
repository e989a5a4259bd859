//! The `[[feed]]` sections of the configuration.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use bytesize::ByteSize;
use chrono::{NaiveDate, NaiveTime};
use serde::de::Error;
use serde::{Deserialize, Deserializer};

use crate::format::{Calendar, FeedFormat, FeedOptions, FullOn, SetName, registry};
use crate::model::{self, DomainName, Relation, SetHeader, SetType, Timestamp};
use crate::support::rules::{Profile, RuleSet};
use crate::support::text::require_plain_name;
use crate::transport::{Endpoint, SshOptions, UploadMode, web};

/// A feed as it is written.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FeedSettings {
    pub name: String,
    format: String,
    tld: DomainName,
    recipients: Vec<PathBuf>,
    destination: String,
    #[serde(flatten)]
    ssh: SshOptions,
    cutoff: Option<TimeOfDay>,
    deadline: Option<TimeOfDay>,
    full_on: Option<FullOn>,
    part_size: Option<ByteSize>,
    #[serde(default)]
    legacy_keys: bool,
    #[serde(default)]
    include_referenced: bool,
    strict: Option<bool>,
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
    rules: Option<Profile>,
    #[serde(default)]
    skip_rules: Vec<String>,
    #[serde(default)]
    omit_registrars: Vec<String>,
}

/// A feed with its defaults filled in and its paths resolved.
#[derive(Clone)]
pub struct Feed {
    pub name: String,
    pub(super) format: &'static dyn FeedFormat,
    pub tld: DomainName,
    pub recipients: Vec<PathBuf>,
    pub destination: Endpoint,
    pub calendar: Calendar,
    pub part_size: u64,
    pub legacy_keys: bool,
    pub include_referenced: bool,
    pub strict: bool,
    pub retries: u32,
    pub max_deleted_percent: f64,
    pub max_deleted_floor: u64,
    pub keep_days: u32,
    /// How long a snapshot is kept while the feed owes sets from it.
    pub keep_snapshot_days: u32,
    pub reporting: Option<Reporting>,
    /// Whether each set's report goes to the destination too.
    pub delivers_report: bool,
    /// Whether files are uploaded under their own names.
    pub is_direct: bool,
    pub rules: RuleSet,
    /// The handles of test registrars, which stay out with all that they sponsor.
    pub omitted_registrars: Vec<String>,
}

/// Where each deposit is reported.
#[derive(Clone)]
pub struct Reporting {
    pub base: web::Base,
    pub user: String,
    pub password_file: PathBuf,
}

impl FeedSettings {
    /// `strict` is the top-level setting, which a feed's own overrides.
    pub fn resolve(self, base: &Path, strict: bool) -> Result<Feed> {
        require_plain_name(&self.name)?;
        ensure!(!self.recipients.is_empty(), "recipients is empty: name at least one public key");
        let format = registry::feed_named(&self.format)?;
        let usual = format.calendar();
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
            self.omit_registrars.is_empty() || format.can_omit_registrars(),
            "a feed of the format {} cannot leave out registrars",
            format.name()
        );
        let reporting = match (self.report_url, self.report_password_file) {
            (None, None) if !self.deliver_report => None,
            _ if format.report_interface().is_none() => {
                let able = registry::feeds().filter(|format| format.report_interface().is_some());
                let names = Vec::from_iter(able.map(FeedFormat::name));
                bail!("only a feed of the format {} sends reports", names.join(" or "))
            }
            (None, None) => None,
            (Some(url), Some(file)) => Some(Reporting {
                base: web::Base::parse(&url, self.ssh.timeout, identity).context("report_url")?,
                user: self.report_user.unwrap_or_else(|| format!("{}_ry", self.tld)),
                password_file: base.join(file),
            }),
            _ => bail!("reports need both report_url and report_password_file"),
        };
        Ok(Feed {
            reporting,
            delivers_report: self.deliver_report,
            is_direct: self.upload == UploadMode::Direct,
            rules: registry::rule_set(self.rules, &self.skip_rules)?,
            omitted_registrars: self.omit_registrars,
            name: self.name,
            format,
            tld: self.tld,
            recipients: self.recipients.iter().map(|path| base.join(path)).collect(),
            destination: Endpoint::new(
                &self.destination,
                SshOptions { upload: self.upload, ..self.ssh },
                base,
            )?,
            calendar: Calendar {
                cutoff: self.cutoff.map_or(usual.cutoff, |time| time.0),
                deadline: self.deadline.map_or(usual.deadline, |time| time.0),
                full_on: self.full_on.unwrap_or(usual.full_on),
            },
            part_size,
            legacy_keys: self.legacy_keys,
            include_referenced: self.include_referenced,
            strict: self.strict.unwrap_or(strict),
            retries: self.retries.unwrap_or(3),
            max_deleted_percent,
            max_deleted_floor: self.max_deleted_floor.unwrap_or(1000),
            keep_days: self.keep_days.unwrap_or(14),
            keep_snapshot_days: self.keep_snapshot_days.unwrap_or(7),
        })
    }
}

impl Feed {
    /// What errors and logs call it.
    pub fn label(&self) -> String {
        format!("feed \"{}\"", self.name)
    }

    /// Of the first issue of a set, before it is linked to others.
    pub fn header(&self, full: bool, day: NaiveDate, as_of: Timestamp) -> SetHeader {
        SetHeader {
            format: self.format.format().name().to_owned(),
            set_type: if full { self.format.full_set_type() } else { SetType::Differential },
            tld: self.tld.clone(),
            as_of,
            day,
            id: String::new(),
            revision: 0,
            follows: Vec::new(),
        }
    }

    pub(super) fn options(&self) -> FeedOptions<'_> {
        let Self { ref tld, part_size, include_referenced, .. } = *self;
        FeedOptions {
            tld,
            part_size,
            include_referenced,
            omitted_registrars: &self.omitted_registrars,
        }
    }

    /// The set that a file belongs to, if this feed could have sealed it.
    pub(super) fn identify(&self, file: &str) -> Option<SetName> {
        self.format.identify(&self.tld, file, Timestamp::now().utc().date_naive())
    }

    /// The relations that any of the feeds reads.
    pub fn relations<'a>(feeds: impl Iterator<Item = &'a Feed> + Clone) -> Vec<&'static Relation> {
        let is_read = |relation: &&Relation| feeds.clone().any(|feed| feed.format.reads(relation));
        model::relations().iter().copied().filter(is_read).collect()
    }

    /// Refuses two feeds whose files would overwrite each other's.
    pub fn refuse_clashes(feeds: &[Feed]) -> Result<()> {
        let now = Timestamp::now();
        let name =
            |feed: &Feed| feed.format.set_name(&feed.header(true, now.utc().date_naive(), now));
        for (index, feed) in feeds.iter().enumerate() {
            for other in &feeds[..index] {
                ensure!(feed.name != other.name, "two feeds are named {:?}", feed.name);
                ensure!(
                    name(feed) != name(other) || !feed.destination.is_same(&other.destination),
                    "{} and {} would write files of the same names to {}. Give each its own folder",
                    other.label(),
                    feed.label(),
                    feed.destination
                );
            }
        }
        Ok(())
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
