//! Kills the program at its nth change to a file, whatever the machine's speed.

use std::path::PathBuf;

use super::sh;
use super::site::{Run, Site};

pub struct Killer<'a> {
    site: &'a Site,
    library: PathBuf,
}

impl<'a> Killer<'a> {
    pub fn new(site: &'a Site) -> Self {
        site.write("kill_at.c", include_str!("kill_at.c"));
        sh(site.folder(), "cc -shared -fPIC -o kill_at.so kill_at.c -ldl");
        Self { site, library: site.path("kill_at.so") }
    }

    /// Runs a command that must succeed, and says how many changes to files it made.
    pub fn count_changes(&self, arguments: &str) -> u32 {
        let run = self.run(arguments, 0).exits(0);
        let (_, count) = run.log.rsplit_once("changes to files: ").expect("the library's count");
        count.trim().parse().unwrap()
    }

    /// Kills a command before its change number `point`. False if it succeeded with fewer.
    pub fn kill_at(&self, arguments: &str, point: u32) -> bool {
        let run = self.run(arguments, point);
        if run.code.is_none() {
            return true;
        }
        run.exits(0);
        false
    }

    fn run(&self, arguments: &str, point: u32) -> Run {
        let mut command = self.site.command(arguments);
        Run::of(command.env("LD_PRELOAD", &self.library).env("KILL_AT", point.to_string()))
    }
}
