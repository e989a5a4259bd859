//! The names of a deposit's files.

use std::collections::BTreeMap;

use chrono::NaiveDate;

use crate::model::DomainName;
use crate::seal::{PartSet, issue};

/// `{tld}_{date}_{kind}_S{part}_R{revision}`, less the part.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Name {
    pub tld: DomainName,
    pub date: NaiveDate,
    /// `full`, `diff` or `thin`; from other senders also `incr`, `brda` or any other word.
    pub kind: String,
    pub revision: u32,
}

impl Name {
    pub fn stem(&self, part: usize) -> String {
        format!("{}_{}_{}_S{part}_R{}", self.tld, self.date, self.kind, self.revision)
    }

    /// A stem in any letter case, and the number of its part.
    pub fn parse(stem: &str) -> Option<(Self, usize)> {
        let stem = stem.to_ascii_lowercase();
        let [revision, part, kind, date, tld] = stem.rsplitn(5, '_').collect::<Vec<_>>()[..] else {
            return None;
        };
        let is_word = !kind.is_empty() && kind.bytes().all(|byte| byte.is_ascii_lowercase());
        let name = Self {
            tld: DomainName::parse(tld)?,
            date: date.parse().ok()?,
            kind: is_word.then(|| kind.to_owned())?,
            revision: revision.strip_prefix('r')?.parse().ok()?,
        };
        Some((name, part.strip_prefix('s')?.parse().ok().filter(|part| *part > 0)?))
    }

    /// The deposit that a file belongs to, its part, and whether it is that part's signature.
    pub fn of_file(file: &str) -> Option<(Self, usize, bool)> {
        let file = issue::split(file).0.to_ascii_lowercase();
        let signed =
            file.strip_suffix(".sig").map(|rest| rest.strip_suffix(".ryde").unwrap_or(rest));
        let (name, part) = Self::parse(signed.or(file.strip_suffix(".ryde"))?)?;
        Some((name, part, signed.is_some()))
    }
}

pub(super) fn group(names: &[String]) -> Vec<PartSet> {
    let mut sets = BTreeMap::<Name, Vec<String>>::new();
    for (name, file) in names.iter().filter_map(|file| Some((Name::of_file(file)?.0, file))) {
        sets.entry(name).or_default().push(file.clone());
    }
    sets.into_iter().map(|(name, files)| PartSet { name: name.stem(1), files }).collect()
}

/// Each `.ryde` whose name is not a deposit's, with the signature beside it.
pub(super) fn misnamed(names: &[String]) -> Vec<PartSet> {
    let set = |file: &String| {
        let (stem, ending) = file.rsplit_once('.')?;
        let is_signature = |other: &&String| {
            [stem, file].iter().any(|it| other.eq_ignore_ascii_case(&format!("{it}.sig")))
        };
        (ending.eq_ignore_ascii_case("ryde") && Name::parse(stem).is_none()).then(|| PartSet {
            name: stem.to_owned(),
            files: [file].into_iter().chain(names.iter().find(is_signature)).cloned().collect(),
        })
    };
    names.iter().filter_map(set).collect()
}

/// Each part with its signature, in order; or which file is missing.
pub(super) fn parts(set: &PartSet) -> Result<Vec<[&str; 2]>, String> {
    let Some((name, _)) = Name::parse(&set.name) else {
        return match &set.files[..] {
            [part, signature] => Ok(vec![[part, signature]]),
            _ => Err(format!("{}.sig is missing", set.name)),
        };
    };
    let files = set.files.iter().filter_map(|file| {
        Name::of_file(file).map(|(_, part, is_signature)| ((part, is_signature), file.as_str()))
    });
    let files: BTreeMap<_, _> = files.collect();
    let file = |part, ending| {
        files
            .get(&(part, ending == "sig"))
            .copied()
            .ok_or_else(|| format!("{}.{ending} is missing", name.stem(part)))
    };
    let last = files.keys().next_back().map_or(1, |(part, _)| *part);
    (1..=last).map(|part| Ok([file(part, "ryde")?, file(part, "sig")?])).collect()
}
