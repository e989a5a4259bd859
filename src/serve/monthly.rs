//! The counts of queries that a registry reports each month, kept in the state folder.
//!
//! A query only adds to a table in memory. That is added to `queries/YYYY-MM.json` under a lock, so
//! several processes can share a folder.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::{fmt, fs, io};

use anyhow::{Context, Result, ensure};
use chrono::Datelike;
use serde::{Deserialize, Serialize};

use crate::model::Timestamp;
use crate::support::durable::{self, Access};
use crate::support::lock::Lock;

const VERSION: u32 = 1;
/// Stands for the TLD of a query that has none, such as one for a registrar.
const NO_TLD: &str = "";

/// Queries answered, by the service that ICANN's activity report counts them under.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct QueryCounts {
    pub whois: u64,
    pub web: u64,
    pub rdap: u64,
}

type ByTld = BTreeMap<String, QueryCounts>;

#[derive(Serialize, Deserialize)]
struct MonthFile {
    version: u32,
    #[serde(default)]
    tlds: ByTld,
}

/// The queries that are not yet in the state folder, by year and month.
pub struct QueryCounter {
    folder: PathBuf,
    unsaved: Mutex<BTreeMap<(i32, u32), ByTld>>,
}

fn add(all: &mut ByTld, tld: &str, more: QueryCounts) {
    let counts = all.entry(tld.to_owned()).or_default();
    counts.whois += more.whois;
    counts.web += more.web;
    counts.rdap += more.rdap;
}

fn read(path: &Path) -> Result<ByTld> {
    let parse = || {
        let file: MonthFile = match fs::read(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(ByTld::new()),
            bytes => serde_json::from_slice(&bytes?)?,
        };
        ensure!(file.version <= VERSION, "it has version {}. Upgrade noonday", file.version);
        Ok(file.tlds)
    };
    parse().with_context(|| format!("cannot read {}", path.display()))
}

impl QueryCounter {
    pub fn new(state: &Path) -> Self {
        Self { folder: state.join("queries"), unsaved: Mutex::default() }
    }

    fn unsaved(&self) -> MutexGuard<'_, BTreeMap<(i32, u32), ByTld>> {
        self.unsaved.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn count(&self, time: Timestamp, tld: Option<&str>, one: QueryCounts) {
        let month = (time.utc().year(), time.utc().month());
        add(self.unsaved().entry(month).or_default(), tld.unwrap_or(NO_TLD), one);
    }

    /// What cannot be saved is kept for the next call.
    pub fn save(&self) -> Result<()> {
        let months = std::mem::take(&mut *self.unsaved());
        let mut outcome = Ok(());
        for (month, counts) in months {
            if let Err(error) = self.save_month(month, &counts) {
                outcome = Err(error);
                let mut unsaved = self.unsaved();
                for (tld, it) in &counts {
                    add(unsaved.entry(month).or_default(), tld, *it);
                }
            }
        }
        outcome
    }

    fn save_month(&self, (year, month): (i32, u32), counts: &ByTld) -> Result<()> {
        let _lock = Lock::take(&self.folder, "queries")?;
        let path = self.folder.join(format!("{year}-{month:02}.json"));
        let mut tlds = read(&path)?;
        for (tld, more) in counts {
            add(&mut tlds, tld, *more);
        }
        durable::write(
            &path,
            &serde_json::to_vec(&MonthFile { version: VERSION, tlds })?,
            Access::Owner,
        )
    }
}

/// The counts of every month and TLD, oldest first.
#[derive(Default, Serialize)]
pub struct MonthlyQueries(Vec<MonthlyRow>);

#[derive(Serialize)]
struct MonthlyRow {
    month: String,
    tld: Option<String>,
    #[serde(flatten)]
    counts: QueryCounts,
}

impl MonthlyQueries {
    pub fn read(state: &Path) -> Result<Self> {
        let folder = state.join("queries");
        let entries = match fs::read_dir(&folder) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Self::default()),
            entries => entries.with_context(|| format!("cannot read {}", folder.display()))?,
        };
        let mut rows = Vec::new();
        for entry in entries.flatten() {
            let name = entry.file_name().to_string_lossy().into_owned();
            let Some(month) = name.strip_suffix(".json") else { continue };
            for (tld, counts) in read(&entry.path())? {
                rows.push(MonthlyRow {
                    month: month.to_owned(),
                    tld: (tld != NO_TLD).then_some(tld),
                    counts,
                });
            }
        }
        rows.sort_by_key(|row| (row.month.clone(), row.tld.is_none()));
        Ok(Self(rows))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

/// The last two months: a report is for the one before this.
impl fmt::Display for MonthlyQueries {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_empty() {
            return writeln!(f, "No query has been counted yet.");
        }
        let months: Vec<_> = self.0.chunk_by(|one, next| one.month == next.month).collect();
        writeln!(f, "{:<28}{:>12}{:>12}{:>12}", "queries answered", "whois", "web", "RDAP")?;
        for MonthlyRow { month, tld, counts } in
            months[months.len().saturating_sub(2)..].iter().copied().flatten()
        {
            let tld = tld.as_ref().map_or("no TLD".to_owned(), |tld| format!(".{tld}"));
            writeln!(
                f,
                "  {month}  {tld:<17}{:>12}{:>12}{:>12}",
                counts.whois, counts.web, counts.rdap
            )?;
        }
        Ok(())
    }
}
