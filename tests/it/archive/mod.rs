//! The archive of a feed or source, and the drill that restores from it.

mod drill;
mod feeds;
mod keeping;
mod sources;
mod withdrawn;

use std::fs;

use crate::rig::gpg::{Gpg, Kind};
use crate::rig::registry::Engine;
use crate::rig::site::{Run, Site};
use crate::rig::{names, sh};

const RDE: &str = "format = 'rde'\narchive = 'archive'\n";
const OWN_KEY: &str = "archive_key = 'own.sec'\n";

/// A registry with a key `own`, which only the GnuPG that comes with it has.
fn site_with_own_key(feed: &str) -> (Site, Gpg) {
    let site = Site::loaded(Engine::Sqlite);
    let gpg = Gpg::new("gpg");
    gpg.generate_with(Kind::Curve25519, "own", None, "Creation-Date: 20200101T000000");
    gpg.export_public("own", &site.path("own.pub"), true);
    gpg.export_secret("own", &site.path("own.sec"), true);
    site.configure(feed);
    (site, gpg)
}

/// Just after noon on a day of December 2026, in which the 6th, the 13th and the 20th are Sundays.
fn on(site: &Site, day: u32, arguments: &str) -> Run {
    site.at(&format!("2026-12-{day:02} 12:00:05"), arguments)
}

/// Changes every domain, and exports.
fn export(site: &Site, day: u32) -> Run {
    site.sql(&format!("UPDATE domain SET expires_at = '20{}-01-01T00:00:00Z'", 30 + day));
    on(site, day, "export")
}

/// The deposits in a folder, each as its day of December, its kind and its revision: `13 full R0`.
fn deposits(site: &Site, folder: &str) -> Vec<String> {
    let short = |name: &String| {
        let name = name.strip_prefix("example_2026-12-")?.strip_suffix(".ryde")?;
        Some(name.replace("_S1", "").replace('_', " "))
    };
    names(&site.path(folder)).iter().filter_map(short).collect()
}

/// Requires, by `cmp`, that each file of one folder is in the other. Gives how many there are.
#[track_caller]
fn count_copies(site: &Site, originals: &str, copies: &str) -> usize {
    let script =
        format!("for file in $(ls {originals}); do cmp {originals}/$file {copies}/$file; done");
    sh(site.folder(), &script);
    names(&site.path(originals)).len()
}

fn read(site: &Site, file: &str) -> String {
    fs::read_to_string(site.path(file)).unwrap()
}

fn flip_a_byte(site: &Site, file: &str) {
    let mut bytes = fs::read(site.path(file)).unwrap();
    let middle = bytes.len() / 2;
    bytes[middle] ^= 1;
    fs::remove_file(site.path(file)).unwrap();
    site.write(file, bytes);
}
