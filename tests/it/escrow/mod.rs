//! Escrow deposits.

mod chain;
mod content;
mod report;
mod verify;

use crate::rig::deposit::RDE;
use crate::rig::registry::Engine;
use crate::rig::site::Site;

const KEYS: &str = "--key recipient.sec --sender operator.pub";

/// With `full.xml` loaded, and a feed of deposits.
fn registry(engine: Engine, settings: &str) -> Site {
    let site = Site::loaded(engine);
    site.configure(&format!("{RDE}{settings}"));
    site
}
