//! Each count here is worked out by hand from the rules in `docs/guard.md`.

use std::collections::BTreeMap;

use super::compare::Turnover;
use super::guard::{Baseline, Guard, Limits, describe};
use crate::model::ObjectKind::{self, Domain, Host};
use crate::publish::ledger::Loss;
use crate::snapshot::{Census, Count};

const DEFAULTS: Limits = Limits { percent: 10.0, floor: 1000 };

/// From words such as `domain=300`, or `domain_ds=20/60` for 60 rows of 20 objects.
fn census(counts: &str) -> Census {
    let counts = counts.split_whitespace().map(|word| {
        let (subject, numbers) = word.rsplit_once('=').unwrap();
        let (objects, rows) = numbers.split_once('/').unwrap_or((numbers, numbers));
        let (objects, rows) = (objects.parse().unwrap(), rows.parse().unwrap());
        (subject.to_owned(), Count { objects, rows, ..Count::default() })
    });
    Census { counts: counts.collect(), columns: None }
}

fn losses(
    limits: Limits,
    baseline: Baseline,
    today: Census,
    turnover: &[(ObjectKind, Turnover)],
) -> Vec<Loss> {
    let turnover = &turnover.iter().copied().collect::<BTreeMap<_, _>>();
    Guard { limits, baseline: &baseline, today: &today, turnover }.losses()
}

fn subjects(losses: Vec<Loss>) -> String {
    losses.into_iter().map(|loss| loss.subject).collect::<Vec<_>>().join(" ")
}

fn held_for(before: &str, today: &str) -> String {
    subjects(losses(DEFAULTS, Baseline::Counted(census(before)), census(today), &[]))
}

#[track_caller]
fn assert_cases(cases: &[(&str, &str, &str)]) {
    for (before, today, expected) in cases {
        assert_eq!(held_for(before, today), *expected, "from {before} to {today}");
    }
}

#[test]
fn a_first_set_needs_a_domain() {
    let first = |today| subjects(losses(DEFAULTS, Baseline::Nothing, census(today), &[]));
    assert_eq!([first("registrar=3"), first("domain=1")], ["domain", ""]);
    assert_eq!(held_for("registrar=3", "registrar=3"), "");
}

#[test]
fn domains_may_halve_and_no_more() {
    assert_cases(&[
        ("domain=300", "domain=150", ""),
        ("domain=300", "domain=149", "domain"),
        ("domain=5", "domain=2", ""),
        ("domain=5", "domain=1", "domain"),
        ("domain=1", "", "domain"),
        ("domain=300", "domain=9000", ""),
    ]);
}

#[test]
fn a_smaller_share_is_held_only_when_it_reaches_the_floor_too() {
    assert_cases(&[
        ("domain=10000", "domain=9000", ""),
        ("domain=10000", "domain=8999", "domain"),
        ("domain=5000", "domain=4001", ""),
        ("domain=5000", "domain=4000", "domain"),
        ("domain=9000 domain_ds=5000", "domain=9000 domain_ds=4000", "domain_ds"),
    ]);
}

#[test]
fn a_setting_above_one_half_is_honoured() {
    let limits = Limits { percent: 80.0, floor: 1000 };
    let held = |today| {
        subjects(losses(limits, Baseline::Counted(census("domain=100")), census(today), &[]))
    };
    assert_eq!([held("domain=20"), held("domain=19")], ["", "domain"]);
}

#[test]
fn objects_that_others_have_replaced_are_lost_all_the_same() {
    let turnover = [(Domain, Turnover { before: 200, vanished: 150, after: 200 })];
    let same = || census("domain=200");
    let losses = losses(DEFAULTS, Baseline::Counted(same()), same(), &turnover);
    assert_eq!(
        describe(&losses),
        "it would delete 150 domains of 200 (75.0%; 200 before, 200 now)"
    );
}

#[test]
fn what_belongs_to_domains_is_expected_to_go_with_them() {
    let before = "domain=100 contact=100 domain_ds=100";
    assert_cases(&[
        (before, "domain=60 contact=30 domain_ds=30", ""),
        (before, "domain=60 contact=29 domain_ds=50", "contact"),
        (before, "domain=60 contact=50 domain_ds=29", "domain_ds"),
        ("domain=100 reserved_name=100", "domain=60 reserved_name=49", "reserved_name"),
    ]);
}

#[test]
fn a_small_count_may_go_unless_something_needs_it() {
    assert_cases(&[
        ("domain=50 domain_ds=9", "domain=50", ""),
        ("domain=50 domain_ds=10", "domain=50", "domain_ds"),
        ("domain=100 domain_ds=12", "domain=60", ""),
        ("domain=50 host=9", "domain=50", ""),
        ("domain=50 host=10", "domain=50", "host"),
        ("domain=5 host=2", "domain=5 domain_nameserver=5", "host"),
        (
            "domain=5 host=2",
            "domain=5 domain_nameserver=5 domain_nameserver.is_attribute=true=5",
            "",
        ),
        ("domain=5 contact=2", "domain=5", ""),
        ("domain=5 contact=2", "domain=5 domain.registrant=1", "contact"),
        ("domain=5 contact=2", "domain=5 domain_contact=1", "contact"),
        ("domain=5 contact=9", "domain=5 domain_contact=1 contact=1", ""),
        ("domain=5 registrar=1", "domain=5", "registrar"),
        ("registrar=1", "", ""),
        ("reserved_name=9", "", ""),
    ]);
}

#[test]
fn all_of_something_essential_may_not_go_however_few_had_it() {
    assert_cases(&[
        ("domain=4 domain_status=3", "domain=4", "domain_status"),
        ("domain=4 domain_status=3", "domain=4 domain_status=1", ""),
        ("domain=10 domain_status=6", "domain=10", "domain_status"),
        // Only half had it, or the two that had it may be the two that went.
        ("domain=4 domain_status=2", "domain=4", ""),
        ("domain=3 domain_status=2", "domain=1", ""),
    ]);
}

#[test]
fn rows_and_the_objects_that_have_them_are_each_compared() {
    let before = "domain=100 domain_nameserver=100/400";
    assert_cases(&[
        (before, "domain=100 domain_nameserver=100/199", "domain_nameserver"),
        (before, "domain=100 domain_nameserver=49/400", "domain_nameserver"),
        (before, "domain=100 domain_nameserver=50/200", ""),
    ]);
}

#[test]
fn a_columns_values_are_expected_to_go_with_their_rows() {
    let before = "contact=100 contact_postal=100 contact_postal.city=100";
    assert_cases(&[
        (before, "contact=100 contact_postal=60 contact_postal.city=30", ""),
        (before, "contact=100 contact_postal=60 contact_postal.city=29", "contact_postal.city"),
        (before, "contact=100", "contact_postal"),
        ("domain=20 domain_detail.opt_out=true=20", "domain=20", "domain_detail.opt_out=true"),
    ]);
}

#[test]
fn pending_statuses_may_all_end_at_once() {
    let mut before = census("domain=100 domain_status=100/300");
    before.counts.get_mut("domain_status").unwrap().transient = [0, 200];
    let today = census("domain=100 domain_status=100");
    assert_eq!(subjects(losses(DEFAULTS, Baseline::Counted(before), today, &[])), "");
}

#[test]
fn a_relation_or_column_that_has_gone_is_told_once_even_if_it_was_empty() {
    let with = |counts, columns: &str| Census {
        columns: Some(columns.split(' ').map(str::to_owned).collect()),
        ..census(counts)
    };
    let before = with(
        "domain=20 domain.expires_at=20 domain_detail.opt_out=true=12 domain_detail.opt_out=false=3",
        "domain.name domain.expires_at domain_detail.domain domain_detail.opt_out domain_ds.domain \
         domain_ds.digest",
    );
    let today = with("domain=20", "domain.name domain_detail.domain");
    assert_eq!(
        describe(&losses(DEFAULTS, Baseline::Counted(before), today, &[])),
        "the column domain.expires_at has gone (20 before, 0 now); \
         the column domain_detail.opt_out has gone (15 before, 0 now); \
         the relation domain_ds has gone (0 before, 0 now)"
    );
}

#[test]
fn a_held_day_also_lists_what_went_with_its_cause() {
    let before = census("domain=100 domain_ds=40 domain_key=40");
    let today = census("domain=49 domain_ds=19 domain_key=20");
    assert_eq!(
        describe(&losses(DEFAULTS, Baseline::Counted(before), today, &[])),
        "it would delete 51 domains of 100 (51.0%; 100 before, 49 now); \
         domain_ds has lost rows (40 before, 19 now)"
    );
}

#[test]
fn without_a_census_the_fingerprints_decide() {
    let kept = |kind, after| (kind, Turnover { before: 100, vanished: 100 - after, after });
    let held = |turnover: &[_]| losses(DEFAULTS, Baseline::Uncounted, census(""), turnover);
    assert_eq!(subjects(held(&[])), "");
    assert_eq!(subjects(held(&[kept(Domain, 100), kept(Host, 50)])), "");
    assert_eq!(subjects(held(&[kept(Domain, 49)])), "domain");
    let hosts = held(&[kept(Domain, 100), kept(Host, 49)]);
    assert_eq!(describe(&hosts), "it would delete 51 hosts (100 before, 49 now)");
}
