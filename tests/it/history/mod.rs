//! `history`: an entry for each day that was owed, which lasts.

mod feeds;
mod model;
mod page;

use serde_json::Value;

use crate::rig::registry::Engine;
use crate::rig::sh;
use crate::rig::site::{Run, Site};

const ESCROW: &str = "name = 'escrow'\nformat = 'rde'\n";

fn escrow(settings: &str) -> Site {
    let site = Site::loaded(Engine::Sqlite);
    site.configure(&format!("{ESCROW}{settings}"));
    site
}

/// At a time of a day of December 2026, whose 13th is a Sunday.
fn on(site: &Site, day: u32, time: &str, arguments: &str) -> Run {
    site.at(&format!("2026-12-{day:02} {time}"), arguments)
}

fn export(site: &Site, day: u32) -> Run {
    on(site, day, "00:00:10", "export").exits(0)
}

/// The days of the only series, at noon of a day.
#[track_caller]
fn days(site: &Site, day: u32, arguments: &str) -> Vec<Value> {
    days_in(&on(site, day, "12:00:00", &format!("history --json {arguments}")).exits(0))
}

#[track_caller]
pub fn days_in(run: &Run) -> Vec<Value> {
    let history = run.json();
    let [series] = &history["series"].as_array().unwrap()[..] else { panic!("{history:#}") };
    series["days"].as_array().unwrap().clone()
}

/// Each day of the month with its state.
pub fn states(days: &[Value]) -> String {
    let state = |day: &Value| {
        format!("{} {}", &day["day"].as_str().unwrap()[8..], day["state"].as_str().unwrap())
    };
    days.iter().map(state).collect::<Vec<_>>().join(", ")
}

/// Has sha256sum check the files of a set's entry against those in a folder.
#[track_caller]
pub fn assert_hashes(site: &Site, folder: &str, set: &Value) {
    let line = |file: &Value| {
        let name = file["name"].as_str().unwrap();
        assert_eq!(file["bytes"], site.path(folder).join(name).metadata().unwrap().len());
        format!("{}  {folder}/{name}\n", file["sha256"].as_str().unwrap())
    };
    let lines: String = set["files"].as_array().unwrap().iter().map(line).collect();
    site.write("sums", lines);
    sh(site.folder(), "sha256sum --check --strict sums");
}
