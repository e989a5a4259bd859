use tempfile::TempDir;

use super::compare::{Comparer, open_fingerprints};
use crate::format::{Comparison, Item};
use crate::model::ObjectKind;
use crate::spool::Archive;

/// What a comparison found.
struct Outcome {
    changed: String,
    gone: String,
    /// Before, vanished and after.
    turnover: [u64; 3],
    digest: String,
    fingerprints: Archive,
}

/// Compares objects written as `key:id:text`, in the order of their keys.
fn compare(bases: &[Archive], objects: &str, has_dry_run: bool) -> Outcome {
    let folder = TempDir::new().unwrap();
    let mut comparer = Comparer::new(folder.path(), bases).unwrap();
    let (mut changed, mut gone) = (String::new(), String::new());
    for is_dry_run in [true, false].into_iter().skip((!has_dry_run).into()) {
        comparer.set_dry_run(is_dry_run);
        (changed, gone) = Default::default();
        comparer.begin(ObjectKind::Domain).unwrap();
        for object in objects.split_whitespace() {
            let [key, id, text] = object.split(':').collect::<Vec<_>>()[..] else {
                panic!("{object}")
            };
            let mut row = Vec::new();
            Item::new(ObjectKind::Domain, key, id).put(text.as_bytes(), &[], &[], &mut row);
            if comparer.differs(&row).unwrap() {
                changed += key;
            }
        }
        let note = &mut |id: &str| {
            gone += id;
            Ok(())
        };
        comparer.end(note).unwrap();
    }
    let counts = comparer.turnover[&ObjectKind::Domain];
    let digest = comparer.commit().unwrap();
    let fingerprints = open_fingerprints(&folder.path().join(&digest)).unwrap();
    Outcome {
        changed,
        gone,
        turnover: [counts.before, counts.vanished, counts.after],
        digest,
        fingerprints,
    }
}

fn base(objects: &str) -> Archive {
    compare(&[], objects, false).fingerprints
}

#[test]
fn what_is_new_or_has_other_text_differs_and_what_is_missing_is_gone() {
    let found = compare(&[base("a:1:x b:2:x d:4:x f:6:x g:7:x")], "b:2:x c:3:x d:4:y f:6:x", false);
    assert_eq!((&*found.changed, &*found.gone, found.turnover), ("cd", "17", [5, 2, 4]));
}

#[test]
fn a_renamed_object_is_not_gone_and_a_replaced_one_is() {
    let found = compare(&[base("a:1:x b:2:x")], "b:3:x c:1:x", false);
    assert_eq!((&*found.changed, &*found.gone, found.turnover), ("bc", "2", [2, 1, 2]));
}

#[test]
fn a_difference_from_any_base_counts_and_turnover_only_from_the_newest() {
    let bases = [base("a:1:x b:2:y c:3:x e:5:x f:6:x"), base("b:2:x c:3:y d:4:x e:5:x")];
    let found = compare(&bases, "b:2:x c:3:x e:5:x", false);
    assert_eq!((&*found.changed, &*found.gone, found.turnover), ("bc", "146", [4, 1, 3]));
}

#[test]
fn the_digest_follows_the_content_and_a_dry_run_leaves_no_trace() {
    let (plain, tried) = (compare(&[], "a:1:x b:2:y", false), compare(&[], "a:1:x b:2:y", true));
    assert_eq!((&tried.digest, tried.fingerprints.count("domain")), (&plain.digest, 2));
    assert_ne!(compare(&[], "a:1:x b:2:z", false).digest, plain.digest);
}
