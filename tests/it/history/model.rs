//! Whatever happens on each day, the history says just that.

use serde_json::json;

use super::{assert_hashes, days, escrow, export, on};
use crate::rig::sh;
use crate::rig::site::{Run, Site};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Step {
    OnTime,
    Nothing,
    LateSnapshot,
    LateDelivery,
    Redone,
    Withdrawn,
    WithdrawnUndelivered,
    WithdrawnAndSentAgain,
    Held,
    HeldAndMended,
    HeldAndConfirmed,
    /// The ledger has the day, and the journal is as it was before.
    Killed,
}

use Step::*;

/// Each with the state, and the numbers of sets and of holds, that it must leave.
const MODEL: [(Step, &str, usize, usize); 12] = [
    (OnTime, "sent", 1, 0),
    (Nothing, "missed", 0, 0),
    (LateSnapshot, "late", 1, 0),
    (LateDelivery, "late", 1, 0),
    (Redone, "sent", 2, 0),
    (Withdrawn, "withdrawn", 1, 0),
    (WithdrawnUndelivered, "withdrawn", 1, 0),
    (WithdrawnAndSentAgain, "sent", 2, 0),
    (Held, "held", 0, 1),
    (HeldAndMended, "sent", 1, 1),
    (HeldAndConfirmed, "sent", 2, 1),
    (Killed, "sent", 1, 0),
];

fn take(site: &Site, day: u32, step: Step) {
    let run = |time, arguments: &str| on(site, day, time, arguments).exits(0);
    let withdraw = format!("withdraw --date 2026-12-{day:02}");
    let mend = || sh(site.folder(), "cp whole.db registry.db");
    if matches!(step, Held | HeldAndMended | HeldAndConfirmed) {
        site.sql("DELETE FROM domain");
        on(site, day, "00:00:10", "export").exits(1).says("is held");
    }
    match step {
        OnTime => drop(export(site, day)),
        Nothing => {}
        LateSnapshot => drop(run("03:00:00", "export")),
        LateDelivery => {
            run("00:00:10", "export --no-deliver");
            run("23:59:30", "deliver");
        }
        Redone => {
            export(site, day);
            run("05:00:00", "export --redo");
        }
        Withdrawn => {
            export(site, day);
            run("00:01:00", &withdraw);
        }
        WithdrawnUndelivered | WithdrawnAndSentAgain => {
            run("00:00:10", "export --no-deliver");
            run("00:01:00", &withdraw);
            if step == WithdrawnAndSentAgain {
                run("00:02:00", "export");
            }
        }
        Held => drop(mend()),
        HeldAndMended => {
            mend();
            run("00:02:00", "export --redo");
        }
        HeldAndConfirmed => {
            let time = format!("2026-12-{day:02} 08:00:00");
            let mut command = site.command_at(&time, "export --confirm-deletions");
            Run::of(command.env("SUDO_USER", "alice")).exits(0);
            mend();
            run("09:00:00", "export --redo");
        }
        Killed => {
            sh(site.folder(), "cp -a state/journal before");
            export(site, day);
            sh(site.folder(), "rm -r state/journal; mv before state/journal");
        }
    }
}

#[test]
fn any_order_of_runs_misses_holds_redos_and_withdrawals_is_told_as_it_happened() {
    for seed in 0..3 {
        let site = escrow("keep_days = 1");
        sh(site.folder(), "cp registry.db whole.db");
        let mut steps = MODEL.to_vec();
        fastrand::Rng::with_seed(seed).shuffle(&mut steps);
        steps.insert(0, MODEL[0]);
        steps.push(MODEL[0]);
        for (day, (step, state, ..)) in (3..).zip(&steps) {
            take(&site, day, *step);
            let so_far = days(&site, day + 1, "");
            assert_eq!(so_far[day as usize - 3]["state"], *state, "seed {seed}, {step:?}");
        }

        let all = days(&site, 17, "");
        let user = sh(site.folder(), "id -un");
        for (day, (step, state, sets, holds)) in all.iter().zip(&steps) {
            let count = |list: &str| day[list].as_array().unwrap().len();
            let found = (day["state"].as_str().unwrap(), count("sets"), count("holds"));
            assert_eq!(found, (*state, *sets, *holds), "seed {seed}, {step:?}: {day:#}");
            assert_eq!(day["snapshot_late_seconds"].is_number(), *step == LateSnapshot);
            assert_eq!(day["delivery_late_seconds"].is_number(), *step == LateDelivery);
            assert_eq!(day["not_known"], json!([]));
            assert_eq!(count("confirmations"), usize::from(*step == HeldAndConfirmed));
            for confirmation in day["confirmations"].as_array().unwrap() {
                assert_eq!(confirmation["by"], format!("alice (as {})", user.trim()));
                assert!(confirmation["at"].as_str().unwrap().contains("T08:00:"));
            }
            for set in day["sets"].as_array().unwrap() {
                assert_eq!(set["signers"], json!([site.gpg.fingerprint("operator")]));
                assert_eq!(set["recipients"], json!([site.gpg.fingerprint("recipient")]));
                if !set["delivered_at"].is_null() {
                    assert_hashes(&site, "outbox", set);
                }
                if !set["withdrawn"].is_null() {
                    assert_eq!(set["withdrawn"]["by"], user.trim());
                }
            }
        }
        assert_eq!((all.len(), &all[14]["state"]), (15, &json!("waiting")));

        // The journal alone has all of it.
        sh(site.folder(), "rm state/ledger.db*");
        assert_eq!(days(&site, 17, ""), all, "seed {seed}");
    }
}
