//! A second host stands in for a day, and the recipient takes each file away.

use super::{FORMATS, change, feed_of};
use crate::rig::sh;
use crate::rig::site::Site;

/// Two hosts with one configuration, which differ in their state folders.
struct Hosts {
    site: Site,
    format: &'static str,
}

impl Hosts {
    fn new(format: &'static str) -> Self {
        Self { site: feed_of(format), format }
    }

    /// Runs a command at 13:00 of a day, after a change to the registry.
    fn run(&self, host: &str, day: u32, command: &str) -> String {
        let feed = format!("format = '{}'\nafter_missed_day = 'full'", self.format);
        self.site.configure_with(&format!("state_dir = '{host}'"), &feed);
        change(&self.site, day + u32::from(host == "b") * 100);
        let run = self.site.at(&format!("2026-12-{day} 13:00:00"), command).exits(0);
        sh(self.site.folder(), "mkdir -p inbox outbox; find outbox -type f -exec mv {} inbox ';'");
        run.out
    }

    #[track_caller]
    fn recipient_is_current(&self) {
        let receive = self.site.recipient("copy", "location = 'inbox'");
        self.site.at("2026-12-19 13:00:00", &receive).exits(0);
        assert!(self.site.is_copied("copy", self.format));
    }
}

#[test]
fn a_host_that_has_missed_a_day_starts_a_new_chain() {
    for hosts in FORMATS.map(Hosts::new) {
        for (host, day, is_full) in
            [("a", 14, true), ("b", 15, true), ("a", 16, true), ("a", 17, false), ("b", 18, true)]
        {
            let report = hosts.run(host, day, "export");
            assert_eq!(report.contains("(full,"), is_full, "{report}");
            assert_eq!(report.matches(": wrote ").count(), 1, "{report}");
            hosts.recipient_is_current();
        }
    }
}

#[test]
fn a_day_that_was_sealed_and_did_not_arrive_in_its_time_is_missed_too() {
    for is_delivered_first in [false, true] {
        let hosts = Hosts::new("rde");
        hosts.run("a", 14, "export");
        hosts.run("a", 15, "export --no-deliver");
        hosts.run("b", 15, "export");
        hosts.recipient_is_current();
        if is_delivered_first {
            hosts.run("a", 16, "deliver");
        }
        assert!(hosts.run("a", 16, "export").contains("example_2026-12-16_full"));
        hosts.recipient_is_current();
    }
}

#[test]
fn neither_a_weekly_feed_nor_past_days_in_a_row_miss_anything() {
    let hosts = Hosts::new("brda");
    hosts.run("a", 13, "export");
    assert!(hosts.run("a", 15, "export").contains("nothing more is due"));

    let hosts = Hosts::new("rde");
    hosts.run("a", 19, "export --date 2026-12-14");
    assert!(hosts.run("a", 19, "export --date 2026-12-15").contains("2026-12-15_diff"));
}
