//! The names of a deposit's files.

use std::collections::BTreeMap;

use chrono::NaiveDate;

use crate::model::DomainName;
use crate::seal::PartSet;

/// `{tld}_{date}_{kind}_S{part}_R{revision}`, less the part.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Name {
    pub tld: DomainName,
    pub date: NaiveDate,
    /// `full`, `diff` or `thin`; from other senders also `incr`.
    pub kind: &'static str,
    pub revision: u32,
}

impl Name {
    pub fn stem(&self, part: usize) -> String {
        format!("{}_{}_{}_S{part}_R{}", self.tld, self.date, self.kind, self.revision)
    }

    /// A stem in any letter case, and the number of its part.
    pub fn parse(stem: &str) -> Option<(Self, usize)> {
        let stem = stem.to_ascii_lowercase();
        let [revision, part, kind, date, tld] = Vec::from_iter(stem.rsplitn(5, '_'))[..] else {
            return None;
        };
        let name = Self {
            tld: DomainName::parse(tld)?,
            date: date.parse().ok()?,
            kind: ["full", "diff", "thin", "incr"].into_iter().find(|known| *known == kind)?,
            revision: revision.strip_prefix('r')?.parse().ok()?,
        };
        Some((name, part.strip_prefix('s')?.parse().ok().filter(|part| *part > 0)?))
    }

    /// The deposit that a file belongs to, its part, and whether it is that part's signature.
    pub fn of_file(file: &str) -> Option<(Self, usize, bool)> {
        let file = file.to_ascii_lowercase();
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

/// Each part with its signature, in order; or which file is missing.
pub(super) fn parts(set: &PartSet) -> Result<Vec<[&str; 2]>, String> {
    let name = Name::parse(&set.name).map(|(name, _)| name).ok_or("it is no deposit")?;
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
