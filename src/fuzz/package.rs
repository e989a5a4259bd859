//! A deposit with its CSV files, read for each purpose.

use crate::format::{Document, Purpose};
use crate::model::Change;
use crate::support::findings::Findings;
use crate::support::package::Members;
use crate::support::rules::RuleSet;

/// Each member begins with a form feed, and its name on a line. Says whether it can be loaded.
pub fn csv_deposit(bytes: &[u8]) -> bool {
    let member = |bytes: &[u8]| {
        let (name, content) = bytes.split_at(bytes.iter().position(|byte| *byte == b'\n')?);
        Some((String::from_utf8_lossy(name).into_owned(), content[1..].to_vec()))
    };
    let members: Vec<_> = bytes.split(|byte| *byte == 0x0c).filter_map(member).collect();
    let loaded = read(&members, Purpose::Load);
    let verified = read(&members, Purpose::Verify);
    let salvaged = read(&members, Purpose::Salvage);
    let is_loadable = verified.is_some_and(|(left_out, _)| left_out == 0);
    assert_eq!(loaded.is_some(), is_loadable, "a verifier must know whether a load would fail");
    assert!(is_loadable || verified.is_none_or(|(_, findings)| findings > 0), "and must say so");
    assert!(verified.is_none() || salvaged.is_some(), "a salvage must read all that it does");
    let is_whole = salvaged.is_some_and(|(left_out, _)| left_out == 0);
    assert!(verified.is_some() || !is_whole, "a salvage must say where a deposit breaks off");
    is_loadable
}

/// How much was left out, and how many findings there were. None if reading failed.
fn read(members: &[(String, Vec<u8>)], purpose: Purpose) -> Option<(u64, u64)> {
    let agreed_namespaces = ["urn:example:agreed".to_owned()].into();
    let findings = Findings::default().under(&RuleSet { agreed_namespaces, ..RuleSet::default() });
    let mut left_out = 0;
    let sink = &mut |change: Change| {
        left_out += u64::from(matches!(change, Change::LeftOut(_)));
        Ok(())
    };
    Document::open(&mut Members::new(members)).ok()?.read(purpose, &findings, sink).ok()?;
    Some((left_out, findings.summary().count()))
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn the_purposes_agree_on_a_deposit_that_is_damaged_at_random() {
        let folder = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/csv"));
        let mut paths: Vec<_> = folder.unwrap().map(|entry| entry.unwrap().path()).collect();
        paths.sort();
        let member = |path: &std::path::PathBuf| {
            format!("\x0c{}\n{}", path.display(), fs::read_to_string(path).unwrap()).into_bytes()
        };
        let sound: Vec<_> = paths.iter().map(member).collect();
        assert!(csv_deposit(&sound.concat()));
        let seeds = std::env::var("NOONDAY_CSV_DAMAGES").map_or(300, |it| it.parse().unwrap());
        let loadable = (0..seeds).filter(|seed| {
            let mut random = fastrand::Rng::with_seed(*seed);
            let mut members = sound.clone();
            for _ in 0..random.u8(1..4) {
                // Every third damage is to the XML.
                let xml = paths.iter().position(|path| path.ends_with("deposit.xml"));
                let at = xml.filter(|_| random.u8(..3) == 0).unwrap_or(random.usize(..sound.len()));
                damage(&mut members[at], &mut random);
            }
            random.shuffle(&mut members);
            let outcome = std::panic::catch_unwind(|| csv_deposit(&members.concat()));
            outcome.unwrap_or_else(|_| panic!("seed {seed}"))
        });
        assert!((seeds / 20..seeds * 9 / 10).contains(&(loadable.count() as u64)));
    }

    /// Changes bytes, or whole values, lines and elements.
    fn damage(bytes: &mut Vec<u8>, random: &mut fastrand::Rng) {
        let ends = [&b",\n"[..], b"\n", b">"][random.usize(..3)];
        let pieces: Vec<_> = bytes.split_inclusive(|byte| ends.contains(byte)).collect();
        let mut pieces: Vec<_> = pieces.into_iter().map(<[u8]>::to_vec).collect();
        let at = random.usize(..pieces.len());
        let other = random.usize(..pieces.len());
        let place = random.usize(..pieces[at].len());
        match random.u8(..6) {
            0 if pieces.len() > 1 => drop(pieces.remove(at)),
            1 => pieces.insert(at, pieces[other].clone()),
            2 => pieces.swap(at, other),
            3 => drop(pieces[at].drain(..place)),
            4 => pieces[at].insert(place, b"\",\r\n\0\xff 9"[random.usize(..8)]),
            _ => pieces[at][place] = random.u8(..),
        }
        *bytes = pieces.concat();
    }
}
