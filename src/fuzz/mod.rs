//! What the fuzz targets call. It is built only for them, and for a test that keeps it working.

mod dataset;
mod package;

use anyhow::Result;

pub use self::dataset::snapshot;
pub use self::package::csv_deposit;
use crate::format::{Document, Purpose, Sink, registry};
use crate::model::{Coverage, SetHeader};
use crate::seal;
use crate::serve::fuzz::FuzzHarness;
use crate::store::{Database, DatabaseOptions, Load};
use crate::support::findings::Findings;
use crate::support::package::SingleMember;

const DEPOSIT: &[u8] = include_bytes!("../../tests/fixtures/full.xml");

fn read(bytes: &[u8], purpose: Purpose, sink: &mut Sink) -> Result<SetHeader> {
    let mut package = SingleMember::new(bytes);
    let document = Document::open(&mut package)?;
    Ok(document.read(purpose, &Findings::default(), sink)?.0)
}

/// A deposit or a whois-data set. Says whether it was accepted, as the others do.
pub fn document(bytes: &[u8]) -> bool {
    read(bytes, Purpose::Verify, &mut |_| Ok(())).is_ok()
}

/// A manifest, and its lines as the names of a folder's files.
pub fn manifest(bytes: &[u8]) -> bool {
    let names: Vec<_> =
        String::from_utf8_lossy(bytes).split_whitespace().map(String::from).collect();
    for layout in registry::READ.iter().map(|format| format.properties().layout) {
        for set in &layout.group(&names) {
            std::hint::black_box(layout.incomplete(set));
        }
    }
    let entries = seal::parse_manifest(bytes);
    assert!(entries.iter().flatten().all(|(name, _)| !name.contains('/')));
    entries.is_ok()
}

thread_local! {
    /// Answers from the tests' deposit, which lasts as long as its folder.
    static HARNESS: (FuzzHarness, tempfile::TempDir) = load_harness();
}

fn load_harness() -> (FuzzHarness, tempfile::TempDir) {
    let folder = tempfile::tempdir().unwrap();
    let options =
        DatabaseOptions { base: folder.path(), password: None, timeout: Default::default() };
    let database = Database::parse("sqlite:registry.db", &options).unwrap();
    let mut load = Load::begin(&database).unwrap();
    let header = load.fill(|sink| read(DEPOSIT, Purpose::Load, sink)).unwrap();
    let deposit = crate::model::SetIdentity::new(header, String::new());
    let findings = Findings::default();
    load.apply(&deposit, &Coverage::EVERYTHING, &Default::default(), Default::default(), &findings)
        .unwrap();
    load.commit(&[deposit], &[]).unwrap();
    (FuzzHarness::new(database), folder)
}

/// A line for each whois dialect, which is also tried as the target of a request.
pub fn query(bytes: &[u8]) -> bool {
    let line = String::from_utf8_lossy(bytes);
    HARNESS.with(|(harness, _)| {
        for answer in harness.whois(line.trim()) {
            assert!(
                !answer.contains(|c: char| c.is_control() && !"\r\n\t".contains(c)),
                "{answer:?}"
            );
        }
        harness.http(&line, None)
    })
}

pub fn posted(bytes: &[u8]) -> bool {
    HARNESS
        .with(|(harness, _)| harness.http("/is", Some(bytes)) | harness.http("/whois", Some(bytes)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_target_accepts_a_good_input_and_refuses_a_bad_one() {
        type Target = fn(&[u8]) -> bool;
        let targets: [(Target, &[u8]); 6] = [
            (document, DEPOSIT),
            (document, include_bytes!("../../tests/fixtures/foreign-set.xml")),
            (manifest, include_bytes!("../../tests/fixtures/seeds/manifest/gnu")),
            (snapshot, include_bytes!("../../tests/fixtures/seeds/snapshot/rows")),
            (query, b"/domain/alpha.example"),
            (posted, include_bytes!("../../tests/fixtures/seeds/posted/whois")),
        ];
        for (at, (target, good)) in targets.into_iter().enumerate() {
            assert_eq!((at, target(good), target(b"noonday snapshot 1\n<")), (at, true, false));
        }
    }
}
