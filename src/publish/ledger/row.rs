//! The ledger's rows as structs, whose fields say which column each is.

use std::collections::BTreeMap;

use chrono::NaiveDate;
use serde::de::DeserializeOwned;

use super::records::{DataSet, Edition, Loss, Party, PendingReport, SetKinds, SnapshotRecord};
use crate::format::Counts;
use crate::model::Timestamp;
use crate::model::cell::{Cell, Cells};
use crate::seal::SetFile;

/// What a column can be read as.
pub(super) trait FromCells: Sized {
    /// Takes its cells from a row. None if they hold anything else.
    fn read(cells: &mut Cells) -> Option<Self>;
}

/// Declares a struct of one field for each expression of a query, and the list of those expressions.
macro_rules! row {
    ($(#[$meta:meta])* $name:ident { $($field:ident: $type:ty = $column:literal,)+ }) => {
        $(#[$meta])*
        pub(super) struct $name { $(pub $field: $type,)+ }

        impl $name {
            pub fn columns() -> String {
                [$($column),+].join(", ")
            }
        }

        impl FromCells for $name {
            fn read(cells: &mut Cells) -> Option<Self> {
                Some(Self { $($field: FromCells::read(cells)?,)+ })
            }
        }
    };
}

row! {
    /// An edition `e` with its snapshot `s`.
    EditionRow {
        id: i64 = "e.id",
        format: String = "e.format",
        tld: String = "e.tld",
        day: NaiveDate = "e.day",
        revision: u32 = "e.revision",
        snapshot: i64 = "s.id",
        cutoff: Timestamp = "s.cutoff",
        taken_at: Timestamp = "s.taken_at",
        milliseconds: i64 = "s.milliseconds",
        as_of: Timestamp = "e.as_of",
        wants_full: bool = "e.wants_full",
        wants_incremental: bool = "e.wants_incremental",
        passed: bool = "e.passed",
        held: Option<Json<Vec<Loss>>> = "e.held",
        held_under: Option<String> = "e.held_under",
        starts_chain: bool = "e.starts_chain",
    }
}

row! {
    /// A set `d`.
    SetRow {
        id: i64 = "d.id",
        is_full: bool = "d.is_full",
        name: String = "d.name",
        content: String = "d.content",
        counts: Json<Counts> = "d.counts",
        files: Json<Vec<SetFile>> = "d.files",
        xml_bytes: u64 = "d.xml_bytes",
        findings: u64 = "d.findings",
        breaches: Option<Json<BTreeMap<String, u64>>> = "d.breaches",
        sealed_at: Timestamp = "d.sealed_at",
        party: Option<Json<Party>> = "d.party",
        delivery_begun: bool = "d.delivery_begun",
        files_delivered: usize = "d.files_delivered",
        delivered_at: Option<Timestamp> = "d.delivered_at",
        report: Option<Json<PendingReport>> = "d.report",
        report_file: Option<Json<SetFile>> = "d.report_file",
        reported_at: Option<Timestamp> = "d.reported_at",
        withdrawn_at: Option<Timestamp> = "d.withdrawn_at",
    }
}

row! {
    /// The counts of an edition.
    CensusRow {
        edition: i64 = "edition",
        checksum: Option<i64> = "checksum",
        counts: String = "counts",
    }
}

row! {
    /// The latest failure of a stage.
    FailureRow {
        stage: String = "stage",
        failed_at: Timestamp = "failed_at",
        message: String = "message",
    }
}

impl From<EditionRow> for Edition {
    fn from(row: EditionRow) -> Self {
        Self {
            id: row.id,
            format: row.format,
            tld: row.tld,
            day: row.day,
            revision: row.revision,
            snapshot: SnapshotRecord {
                id: row.snapshot,
                cutoff: row.cutoff,
                taken_at: row.taken_at,
                milliseconds: row.milliseconds,
            },
            as_of: row.as_of,
            wants: SetKinds { full: row.wants_full, incremental: row.wants_incremental },
            has_passed: row.passed,
            held: row.held.map(Json::into_inner).unwrap_or_default(),
            held_under: row.held_under.unwrap_or_default(),
            starts_chain: row.starts_chain,
            sets: Vec::new(),
        }
    }
}

impl From<SetRow> for DataSet {
    fn from(row: SetRow) -> Self {
        Self {
            id: row.id,
            is_full: row.is_full,
            name: row.name,
            content: row.content,
            counts: row.counts.into_inner(),
            files: row.files.into_inner(),
            xml_bytes: row.xml_bytes,
            findings: row.findings,
            breaches: row.breaches.map(Json::into_inner).unwrap_or_default(),
            sealed_at: row.sealed_at,
            party: row.party.map(Json::into_inner),
            delivery_begun: row.delivery_begun,
            files_delivered: row.files_delivered,
            delivered_at: row.delivered_at,
            report: row.report.map(Json::into_inner),
            report_file: row.report_file.map(Json::into_inner),
            reported_at: row.reported_at,
            withdrawn_at: row.withdrawn_at,
        }
    }
}

/// A column that holds JSON.
pub(super) struct Json<T>(T);

impl<T> Json<T> {
    fn into_inner(self) -> T {
        self.0
    }
}

impl<T: DeserializeOwned> FromCells for Json<T> {
    fn read(cells: &mut Cells) -> Option<Self> {
        serde_json::from_slice(cells.take().bytes()).ok().map(Self)
    }
}

/// None where the first cell is NULL, and then only that cell is taken.
impl<T: FromCells> FromCells for Option<T> {
    fn read(cells: &mut Cells) -> Option<Self> {
        let mut rest = *cells;
        if rest.take() == Cell::Null {
            *cells = rest;
            return Some(None);
        }
        T::read(cells).map(Some)
    }
}

impl FromCells for String {
    fn read(cells: &mut Cells) -> Option<Self> {
        Some(cells.string())
    }
}

impl FromCells for NaiveDate {
    fn read(cells: &mut Cells) -> Option<Self> {
        cells.take().text()?.parse().ok()
    }
}

impl FromCells for Timestamp {
    fn read(cells: &mut Cells) -> Option<Self> {
        cells.value()
    }
}

impl FromCells for bool {
    fn read(cells: &mut Cells) -> Option<Self> {
        cells.value()
    }
}

macro_rules! integer_columns {
    ($($type:ty),+) => {$(
        impl FromCells for $type {
            fn read(cells: &mut Cells) -> Option<Self> {
                cells.integer().try_into().ok()
            }
        }
    )+};
}

integer_columns!(i64, u32, u64, usize);
