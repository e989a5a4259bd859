//! What a run costs after three years of deposits, beside what it did after a week.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::Path;

use chrono::{Days, NaiveDate, Utc};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::runs::{Runs, Timed};
use crate::stage::Stage;
use crate::table::Row;
use crate::table::Target::AtMost;
use crate::tlds::deal;

const TLDS: usize = 100;
/// So few that the registry's size does not hide the cost of the years.
const DOMAINS: u64 = 10_000;

const LEDGER: [&str; 3] = [
    include_str!("../../migrations/ledger/0001_ledger.sql"),
    include_str!("../../migrations/ledger/0002_guard_and_chain.sql"),
    include_str!("years.sql"),
];

/// An installation that has delivered every day up to yesterday.
struct Installation<'a> {
    stage: &'a Stage,
    /// Keeps its state and its destination between runs.
    folder: String,
    today: NaiveDate,
}

impl<'a> Installation<'a> {
    /// Repeats the week that was exported. All TLDs share one destination, which keeps every file.
    fn new(stage: &'a Stage, weeks: usize, today: NaiveDate) -> Self {
        let folder = format!("weeks-{weeks}");
        let back = format!(
            "ATTACH 'week/ledger.db' AS week;
             CREATE TEMP TABLE back AS SELECT value AS weeks FROM generate_series(0, {weeks} - 1);"
        );
        fs::write(stage.path("years.sql"), back + &LEDGER.concat()).unwrap();
        let files = stage.sh(&format!(
            "mkdir -p {folder}/outbox; cp -a week state; rm state/ledger.db*
             sqlite3 -bail state/ledger.db < years.sql"
        ));
        assert_eq!(files.lines().count(), weeks * 7 * TLDS * 2);
        for file in files.lines() {
            File::create(stage.path(&format!("{folder}/outbox/{file}"))).unwrap();
        }
        for journal in fs::read_dir(stage.path("state/journal/feeds")).unwrap() {
            repeat_journal(&journal.unwrap().path(), weeks);
        }
        stage.sh(&format!("noonday export --date {}; mv state {folder}", today - Days::new(1)));
        Self { stage, folder, today }
    }

    /// Today's export, a run with nothing due, and `status`.
    fn day(&self) -> [Timed; 3] {
        let Self { stage, folder, today } = self;
        stage.sh(&format!("cp -a {folder}/state state; mv {folder}/outbox outbox; sync"));
        let runs =
            ["export", "export", "status"].map(|it| stage.time(&format!("noonday {it} --json")));
        let count = |run: &Timed, member: &str| -> usize {
            let report = run.json();
            let feeds = report["feeds"].as_array().unwrap().iter();
            feeds.map(|feed| feed[member].as_array().unwrap().len()).sum()
        };
        let [export, idle, status] = &runs;
        let counts = [count(export, "delivered"), count(idle, "delivered"), count(status, "sets")];
        assert_eq!(counts, [TLDS, 0, 8 * TLDS]);
        stage.sh(&format!("rm -r state outbox/*_{today}_*; mv outbox {folder}"));
        runs
    }
}

/// Gives a feed's journal of one week the same events for the weeks before it.
fn repeat_journal(folder: &Path, weeks: usize) {
    let files = fs::read_dir(folder).unwrap().map(|file| fs::read_to_string(file.unwrap().path()));
    let files: Vec<String> = files.map(Result::unwrap).collect();
    let mut index = String::new();
    let mut months = BTreeMap::<String, String>::new();
    for line in files.iter().flat_map(|file| file.lines().skip(1)) {
        let entry: Value = serde_json::from_str(line).unwrap();
        if let Some(day) = entry["day"].as_str() {
            for earlier in day.parse::<NaiveDate>().unwrap().iter_weeks().rev().take(weeks) {
                let month = months.entry(earlier.format("%Y-%m").to_string()).or_default();
                *month += &(line.replace(day, &earlier.to_string()) + "\n");
            }
        } else if entry["month"].is_null() {
            index += &format!("{line}\n");
        }
    }
    for month in months.keys() {
        index += &format!("{}\n", json!({"month": format!("{month}-01")}));
    }
    for (name, lines) in months.into_iter().chain([("index".to_owned(), index)]) {
        let header = json!({"version": 1, "sha256": hex::encode(Sha256::digest(&lines))});
        fs::write(folder.join(format!("{name}.jsonl")), format!("{header}\n{lines}")).unwrap();
    }
}

pub fn all(rounds: u8) -> Vec<Row> {
    let stage = &Stage::new(DOMAINS, rounds);
    stage.configure(&deal(stage, &format!("{TLDS} * u")), "", "rde", "tlds = 'all'");
    eprintln!("Exporting a week, and repeating it for three years");
    let today = Utc::now().date_naive();
    for day in (today - Days::new(7)).iter_days().take(7) {
        stage.sh(&format!("noonday export --date {day}"));
    }
    stage.sh("mv state week; rm -r outbox");
    let installations = [157, 1].map(|weeks| Installation::new(stage, weeks, today));
    eprintln!("Timing a day of each");
    let mut sides: [[Runs; 3]; 2] = Default::default();
    for _ in 0..rounds {
        for (side, installation) in sides.iter_mut().zip(&installations) {
            for (runs, run) in side.iter_mut().zip(installation.day()) {
                runs.0.push(run);
            }
        }
    }
    let [old, new] = &sides;
    let works = ["A day's export", "A run with nothing due", "`status`"];
    let mut rows = Vec::new();
    for ((work, old), new) in works.iter().zip(old).zip(new) {
        let what = format!("{work}, after three years");
        let time = ("a week", new.processor_seconds());
        rows.push(Row::pair(&what, "s", old.processor_seconds(), time, AtMost(1.5)));
        let memory = ("a week", new.megabytes());
        rows.push(Row::pair("– its memory", "MB", old.megabytes(), memory, AtMost(1.5)));
    }
    rows
}
