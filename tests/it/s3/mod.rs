//! Buckets as destinations and sources. Every command is given an endpoint on loopback.

mod faults;
mod multipart;
mod ordinary;

use crate::rig::deposit::RDE;
use crate::rig::registry::Engine::Sqlite;
use crate::rig::s3::S3Server;
use crate::rig::site::Site;

/// A registry that deposits at `s3://escrow/in`.
fn depositing_at(store: &S3Server) -> Site {
    let site = Site::loaded(Sqlite);
    site.configure(&format!("{RDE}{}", store.settings("destination", "escrow/in")));
    site
}

/// Has rclone fetch the deposits into the outbox, where GnuPG can open them.
fn fetch(store: &S3Server, site: &Site) {
    store.rclone(site.folder(), "copy store:escrow/in outbox");
}
