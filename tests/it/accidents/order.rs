//! Several TLDs of one registry in one database: the copy must not depend on the order of loading.

use std::collections::BTreeMap;

use fastrand::Rng;

use super::small_deposit::{Objects, deposit, held, import, objects};
use crate::rig::registry::ENGINES;
use crate::rig::registry::Engine::{Postgres, Sqlite};
use crate::rig::site::Site;

const TLDS: [&str; 3] = ["example", "co.example", "test"];
const DAYS: std::ops::RangeInclusive<u32> = 13..=16;

/// What each TLD has on one day. A shared object is the same in all that have it.
fn day(rng: &mut Rng, parent_has_child: bool) -> [Objects; 3] {
    let mut shared = Vec::new();
    for n in 0..4 {
        shared.push(format!("Contact:holder{n}=v{}", rng.u8(..2)));
        shared.push(format!("Registrar:spare{n}=v{}", rng.u8(..2)));
        let zone = ["example", "co.example", "test", "example.net"][n];
        shared.push(format!("Host:ns.{zone}=192.0.2.{}", rng.u8(1..3)));
    }
    let mut all = TLDS.map(|tld| {
        let mut words = vec![shared[0].clone()];
        words.extend(shared.iter().filter(|_| rng.u8(..3) == 0).cloned());
        for n in 0..3 {
            let holder = rng.usize(..4);
            if rng.bool() {
                words.push(format!("Domain:d{n}.{tld}=holder{holder} {}", shared[holder * 3]));
            }
            words.extend(rng.bool().then(|| format!("NNDN:no{n}.{tld}")));
            words.extend(rng.bool().then(|| format!("IDN:t{n}")));
        }
        objects(&words.join(" "))
    });
    if parent_has_child {
        all[0].extend(all[1].clone());
    }
    all
}

/// For each kind of difference from the last day's objects, in how many copies it was found.
fn differences(seeds: std::ops::Range<u64>) -> BTreeMap<String, u32> {
    let mut found = BTreeMap::new();
    for seed in seeds {
        let rng = &mut Rng::with_seed(seed);
        let days: Vec<_> = DAYS.map(|_| day(rng, seed % 2 == 1)).collect();
        let site = Site::new(if seed % 4 == 1 { Postgres } else { Sqlite });
        // Each TLD's deposits come in their own order, and the TLDs take turns at random.
        let mut turns = [0, 1, 2].repeat(days.len());
        rng.shuffle(&mut turns);
        let mut loaded = [0; 3];
        for tld in turns {
            let at = loaded[tld];
            let before = (at > 0 && rng.u8(..4) > 0).then(|| &days[at - 1][tld]);
            let xml = deposit(TLDS[tld], DAYS.start() + at as u32, before, &days[at][tld]);
            import(&site, &xml, "").exits(0);
            loaded[tld] += 1;
        }
        let expected: Objects =
            days.last().unwrap().iter().flatten().map(|(k, v)| (k.clone(), v.clone())).collect();
        let copy = held(&site);
        let mut kinds = std::collections::BTreeSet::new();
        for key in expected.keys().chain(copy.keys()) {
            let what = match (expected.get(key), copy.get(key)) {
                (Some(_), None) => "lost",
                (None, Some(_)) => "left over",
                (one, other) if one != other => "stale",
                _ => continue,
            };
            kinds.insert(format!("{} {what}", key.0));
        }
        for kind in kinds {
            *found.entry(kind).or_default() += 1;
        }
    }
    found
}

#[test]
fn in_any_order_a_copy_ends_with_the_objects_that_its_tlds_have() {
    assert_eq!(differences(0..12), BTreeMap::new());
}

#[test]
fn a_full_deposit_that_is_sent_again_takes_back_the_shared_objects_of_the_first() {
    let full = |tld, words: &str| deposit(tld, 13, None, &objects(&format!("Contact:ann {words}")));
    for engine in ENGINES {
        let site = Site::new(engine);
        import(&site, &full("test", "Contact:both"), "").exits(0);
        let wrong = "Contact:both Contact:wrong Registrar:wrong Host:ns.example.net";
        import(&site, &full("example", wrong), "").exits(0);
        import(&site, &full("example", "").replace("id='13'", "id='13' resend='1'"), "").exits(0);
        assert_eq!(held(&site), objects("Contact:ann Contact:both"));
    }
}
