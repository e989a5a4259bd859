//! A run reads only the last week of the ledger, and the days before it still serve.

use super::feed_of;
use crate::rig::sh;
use crate::rig::site::Site;

fn export(site: &Site, days: std::ops::RangeInclusive<u32>, flags: &str) {
    for day in days {
        site.at(&format!("2026-12-{day:02} 00:00:00"), &format!("export {flags}")).exits(0);
    }
}

fn days_shown(site: &Site, now: &str, days: u32) -> usize {
    let status = site.at(now, &format!("status --json --days {days}")).json();
    status["feeds"][0]["sets"].as_array().unwrap().len()
}

#[test]
fn old_sets_can_be_listed_sent_again_and_withdrawn_and_only_check_reads_them_unasked() {
    let site = feed_of("rde");
    site.configure("format = 'rde'\nkeep_days = 60");
    export(&site, 1..=21, "");
    let now = "2026-12-21 09:00:00";
    assert_eq!([8, 15, 100_000].map(|days| days_shown(&site, now, days)), [8, 15, 21]);
    sh(site.folder(), "rm outbox/*_2026-12-02_*");
    site.at(now, "deliver --again example_2026-12-02_diff_S1_R0").exits(0);
    assert_eq!(site.outbox().len(), 2 * 21);

    let change = |by: i32| {
        let sql = format!("UPDATE data_set SET xml_bytes = xml_bytes + {by} WHERE id = 2");
        sh(site.folder(), &format!("sqlite3 state/ledger.db '{sql}'"));
    };
    change(1);
    for command in ["export", "status"] {
        site.at(now, command).exits(0);
    }
    for command in ["check --quick", "status --days 100000"] {
        site.at(now, command).exits(1).says("the ledger is damaged");
    }
    change(-1);

    site.at(now, "withdraw --date 2026-12-04").exits(0).says("withdrew 2026-12-04, 2026-12-05");
    site.at(now, "export --date 2026-12-02").exits(2).says("earlier than 2026-12-03");
    site.at(now, "export --date 2026-12-04")
        .exits(0)
        .says("delivered example_2026-12-04_full_S1_R1");
}

#[test]
fn sets_that_have_waited_for_weeks_all_go_out() {
    let site = feed_of("rde");
    export(&site, 1..=10, "");
    export(&site, 11..=28, "--no-deliver");
    let now = "2026-12-28 09:00:00";
    assert_eq!(days_shown(&site, now, 1), 18);
    site.at(now, "deliver").exits(0);
    assert_eq!(site.outbox().len(), 2 * 28);
}
