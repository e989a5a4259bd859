//! One feed: the sets of one TLD, for one party.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Result, bail, ensure};
use chrono::NaiveDate;
use serde::Deserialize;

use crate::format::{Calendar, FeedOptions, SetName, WriteFormat};
use crate::model::{self, DomainName, Relation, SetHeader, SetType, Timestamp};
use crate::record::ArchiveSettings;
use crate::seal::{Algorithms, SignatureForm};
use crate::snapshot::ShareOptions;
use crate::support::findings::Summary;
use crate::support::rules::RuleSet;
use crate::support::text::counted;
use crate::transport::{Endpoint, Reporting};

/// The `[signing]` section of the configuration.
#[derive(Clone, PartialEq, Eq, Hash, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Signing {
    pub key: PathBuf,
    pub passphrase_file: Option<PathBuf>,
}

impl Signing {
    pub fn relative_to(self, base: &Path) -> Self {
        Self {
            key: base.join(self.key),
            passphrase_file: self.passphrase_file.map(|f| base.join(f)),
        }
    }
}

/// What is done about a set that breaks rules which its recipient checks. It is delivered either way.
#[derive(Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum OnFindings {
    /// Its findings are logged.
    #[default]
    Warn,
    /// `on_failure` runs too, and `status` fails.
    Alert,
}

/// What follows a day that the recipient did not get from this state folder.
#[derive(Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum AfterMissedDay {
    /// The usual set, which covers the gap.
    #[default]
    #[serde(alias = "differential")]
    Incremental,
    /// A new chain, since another host may have stood in.
    Full,
}

/// A feed with its defaults filled in and its paths resolved.
#[derive(Clone)]
pub struct Feed {
    pub name: String,
    pub(super) format: &'static dyn WriteFormat,
    pub tld: DomainName,
    /// The name of its section, if that makes a feed for each of several TLDs.
    pub section: Option<String>,
    pub signing: Option<Signing>,
    pub recipients: Vec<PathBuf>,
    pub destination: Endpoint,
    pub calendar: Calendar,
    pub after_missed_day: AfterMissedDay,
    pub part_size: u64,
    pub algorithms: Algorithms,
    pub signature_form: SignatureForm,
    pub include_referenced: bool,
    pub strict: bool,
    pub on_findings: OnFindings,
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
    /// The setting, if it is given.
    pub unused_objects: Option<bool>,
    pub archive: Option<ArchiveSettings>,
    /// The registry's own key, public or secret, to which its sets are encrypted too.
    pub archive_key: Option<PathBuf>,
    pub archive_passphrase_file: Option<PathBuf>,
    pub drill_every: Option<Duration>,
}

impl Feed {
    /// Whether its sets are signed and encrypted, so that it needs keys.
    pub(super) fn is_sealed(&self) -> bool {
        self.format.properties().layout.is_some()
    }

    /// What errors and logs call it.
    pub fn label(&self) -> String {
        format!("feed \"{}\"", self.name)
    }

    /// The same for all the feeds of one section.
    pub(super) fn section_label(&self) -> String {
        format!("feed \"{}\"", self.section.as_ref().unwrap_or(&self.name))
    }

    /// What its full sets hold.
    pub(super) fn full_set_type(&self) -> SetType {
        self.format.properties().full_set_type
    }

    /// Of the first issue of a set, before it is linked to others.
    pub fn header(&self, set_type: SetType, day: NaiveDate, as_of: Timestamp) -> SetHeader {
        SetHeader {
            format: self.format.properties().document_format.to_owned(),
            set_type,
            tld: self.tld.clone(),
            as_of,
            day,
            id: String::new(),
            revision: 0,
            follows: Vec::new(),
        }
    }

    /// Whether its sets have the hosts, contacts and registrars that belong to no TLD.
    pub(super) fn has_unused_objects(&self) -> bool {
        self.format.properties().has_unused_objects && self.unused_objects != Some(false)
    }

    pub(super) fn options(&self) -> FeedOptions<'_> {
        let Self { ref tld, part_size, include_referenced, .. } = *self;
        FeedOptions {
            tld,
            part_size,
            include_referenced,
            share: ShareOptions {
                has_unused_objects: self.has_unused_objects(),
                omitted_registrars: &self.omitted_registrars,
            },
            full_on: self.calendar.full_on,
            profile: self.rules.profile,
        }
    }

    /// Refuses data with findings, if the feed is strict.
    pub(super) fn require_no_findings(&self, findings: &Summary) -> Result<()> {
        if self.strict
            && let Some(first) = findings.lines().first()
        {
            bail!(
                "strict is set, and the data has {}, such as \"{first}\". Mend the database and \
                 run `noonday export --redo`",
                counted(findings.count(), "finding")
            );
        }
        Ok(())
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
        let name = |feed: &Feed| {
            feed.format.set_name(&feed.header(feed.full_set_type(), now.utc().date_naive(), now))
        };
        let mut names = HashSet::new();
        let mut files = HashMap::new();
        for feed in feeds {
            ensure!(names.insert(&feed.name), "two feeds are named {:?}", feed.name);
            let archive = feed.archive.iter().map(|archive| &archive.endpoint);
            for place in archive.chain([&feed.destination]) {
                let Some(other) = files.insert((name(feed), place.real_place()), feed) else {
                    continue;
                };
                ensure!(
                    other.name != feed.name,
                    "{} has {place} as its destination and as its archive. Give each its own folder",
                    feed.label()
                );
                bail!(
                    "{} and {} would write files of the same names to {place}. Give each its own folder",
                    other.label(),
                    feed.label(),
                );
            }
        }
        Ok(())
    }
}
