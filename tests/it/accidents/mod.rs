//! Wrong data and wrong set-ups: none of them is delivered or loaded with exit 0.

mod alerts;
mod chain;
mod confirming;
mod copy;
mod damaged_state;
mod foreign_files;
mod guard;
mod nested_tlds;
mod old_days;
mod order;
mod ordinary_year;
mod replay;
mod several_tlds;
mod small_deposit;
mod truth;
mod two_hosts;

use crate::rig::registry::Engine;
use crate::rig::site::Site;

/// The formats that have a chain.
const FORMATS: [&str; 2] = ["whois-data", "rde"];

/// With `full.xml` loaded, and a feed of the `format`.
fn feed_of(format: &str) -> Site {
    let site = Site::loaded(Engine::Sqlite);
    site.configure(&format!("format = '{format}'"));
    site
}

/// Exports a day of December 2026, in which the 13th and the 20th are Sundays.
fn export(day: u32) -> String {
    format!("export --date 2026-12-{day:02}")
}

/// The sets that a run delivered, as `full 14` or `incremental 15 R1`.
#[track_caller]
fn delivered(site: &Site, command: &str) -> Vec<String> {
    let report = site.json(command);
    let names = report["feeds"][0]["delivered"].as_array().unwrap().iter();
    let short = names.map(|name| match name.as_str().unwrap().split('_').collect::<Vec<_>>()[..] {
        [name] => format!(
            "{} {}",
            if name.starts_with("wf") { "full" } else { "incremental" },
            &name[6..]
        ),
        [_, day, kind, _, revision] => {
            let kind = kind.replace("diff", "incremental");
            format!("{kind} {} {revision}", &day[8..]).replace(" R0", "")
        }
        _ => panic!("{name}"),
    });
    short.collect()
}

/// Changes something that every format carries.
fn change(site: &Site, mark: u32) {
    site.sql(&format!(
        "UPDATE contact SET email = 'box{mark}@example.com' WHERE handle = 'tech-2'"
    ));
}
