//! Escrow deposits.

mod acceptance;
mod agent;
mod chain;
mod content;
mod copies;
mod logins;
mod models;
mod report;
mod rules;
mod schemas;
mod values;
mod verify;

use crate::rig::deposit::RDE;
use crate::rig::registry::Engine;
use crate::rig::site::Site;

const KEYS: &str = "--key recipient.sec --sender operator.pub";
/// `full.xml` uses every element, and so both host objects and host attributes.
const MIXED_HOSTS: &str = "skip_rules = ['host model']\n";

/// With `full.xml` loaded, and a feed of deposits.
fn registry(engine: Engine, settings: &str) -> Site {
    let site = Site::loaded(engine);
    site.configure(&format!("{RDE}{settings}"));
    site
}
