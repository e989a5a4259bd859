//! Deposits in the CSV model of RFC 9022, and with namespaces of a registry's own.

mod agreed;
mod as_csv;
mod as_xml;
mod faults;
mod files;
mod invent;
mod objects;
mod same_rows;

use crate::rig::registry::Engine;
use crate::rig::site::Site;
use crate::rig::{fixture, sh};

/// Makes `in` a copy of the sound deposit, and runs `script` there.
fn edited(site: &Site, script: &str) {
    let sound = fixture("csv");
    sh(site.folder(), &format!("rm -rf in; cp -r '{}' in; cd in; {script}", sound.display()));
}

/// With the sound deposit loaded.
fn loaded() -> Site {
    let site = Site::new(Engine::Sqlite);
    edited(&site, "true");
    site.ok("import in/deposit.xml");
    site
}

/// The rows that a deposit gives an empty database.
fn rows_of(site: &Site, file: &str) -> Vec<String> {
    sh(site.folder(), "rm -f registry.db*");
    site.import(&site.path(file));
    site.registry.objects()
}

/// Puts an archive of these members in the outbox, sealed by GnuPG.
fn seal(site: &Site, stem: &str, members: &str) {
    let gpg = format!("gpg --batch --homedir '{}' --trust-model always", site.gpg.home().display());
    let script = format!(
        "mkdir -p outbox; tar -c {members} | {gpg} -r recipient -e > outbox/{stem}.ryde
         {gpg} -u operator -b < outbox/{stem}.ryde > outbox/{stem}.sig"
    );
    sh(site.folder(), &script);
}
