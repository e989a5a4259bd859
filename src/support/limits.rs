//! The process's own limits.

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

/// Allows as many open files as the system does, and not the usual 1,024.
pub fn raise_open_files() {
    let files = getrlimit(Resource::Nofile);
    // Whatever then runs out of files says so.
    let _ = setrlimit(Resource::Nofile, Rlimit { current: files.maximum, ..files });
}
