//! The names of a set's files: ours, and those that other senders read into the specification.

use std::collections::{BTreeMap, BTreeSet};

use crate::seal::{PartSet, issue};

const SEALED_ENDINGS: [&str; 3] = [".pgp", ".gpg", ".asc"];

/// The suffix that GNU `split` gives a part, counted from 0: aa to yz, zaaa to zyzz, zzaaaa…
pub fn letters(mut index: u64) -> String {
    let mut prefix = String::new();
    let mut width = 2;
    while let Some(beyond) =
        26u64.checked_pow(width - 1).and_then(|count| index.checked_sub(count.checked_mul(25)?))
    {
        index = beyond;
        width += 1;
        prefix.push('z');
    }
    let digit = |place| char::from(b'a' + (index / 26u64.pow(place) % 26) as u8);
    prefix.extend((0..width).rev().map(digit));
    prefix
}

/// Where a part stands in its set.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum PartNumber {
    Whole,
    Lettered(u64),
    Numbered(u64),
}

impl PartNumber {
    fn parse(suffix: &str) -> Option<PartNumber> {
        if suffix.is_empty() {
            return Some(PartNumber::Whole);
        }
        let text = suffix.strip_prefix(['.', '-', '_']).unwrap_or(suffix);
        if let Ok(number) = text.strip_prefix("part").unwrap_or(text).parse::<u32>() {
            return Some(PartNumber::Numbered(number.into()));
        }
        if text.is_empty() || text.len() > 8 || !text.bytes().all(|b| b.is_ascii_lowercase()) {
            return None;
        }
        let value = |text: &str| text.bytes().fold(0, |sum, b| sum * 26 + u64::from(b - b'a'));
        // A longer suffix is a part's only in a shape that `split` gives. That rules out `.bak`.
        if text.len() <= 2 || text.starts_with('a') {
            return Some(PartNumber::Lettered(value(text)));
        }
        let widened = text.len() / 2 - 1;
        let skipped: u64 = (1..=widened as u32).map(|power| 25 * 26u64.pow(power)).sum();
        let index = skipped + value(&text[widened..]);
        (letters(index) == text).then_some(PartNumber::Lettered(index))
    }
}

/// What a file is in its set.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    /// `marked` tells that the name ends in `.pgp` or the like.
    Part {
        place: PartNumber,
        marked: bool,
    },
    Manifest,
    ManifestSignature,
    SealedManifest,
}

/// What a file is in the `set`, whose name is in lower case, if it belongs to that.
pub fn classify(set: &str, file: &str) -> Option<Role> {
    let file = issue::split(file).0.to_ascii_lowercase();
    let rest = file.strip_prefix(set)?;
    let rest = rest.strip_prefix(".xml").unwrap_or(rest);
    let role = match rest {
        ".md5" => Role::Manifest,
        ".md5.sig" => Role::ManifestSignature,
        ".pgp.md5" | ".gpg.md5" | ".asc.md5" => Role::SealedManifest,
        _ => {
            let bare = SEALED_ENDINGS.iter().find_map(|ending| rest.strip_suffix(ending));
            let suffix = bare.unwrap_or(rest);
            let place = PartNumber::parse(suffix.strip_suffix(".xml").unwrap_or(suffix))?;
            Role::Part { place, marked: bare.is_some() }
        }
    };
    Some(role)
}

/// Sorts a folder's file names into sets, in the order of their names, and ignores the rest.
pub fn group(names: &[String], set_of: fn(&str) -> Option<&str>) -> Vec<PartSet> {
    let mut sets: BTreeMap<String, Vec<(&String, Role)>> = BTreeMap::new();
    for file in names.iter().collect::<BTreeSet<_>>() {
        if let Some(set) = set_of(&file.to_ascii_lowercase())
            && let Some(role) = classify(set, file)
        {
            sets.entry(set.to_owned()).or_default().push((file, role));
        }
    }
    let sets = sets.into_iter().map(|(name, files)| {
        let has = |wanted| files.iter().any(|(_, role)| *role == wanted);
        let sealed = files.iter().any(|(_, role)| matches!(role, Role::Part { marked: true, .. }));
        let belongs = |(file, role): &&(&String, Role)| match *role {
            // Beside sealed files, these are what a recipient has opened or joined by hand.
            Role::Part { marked: false, .. } if sealed => false,
            // Such an ending is a part's suffix only in a set that has come that far.
            Role::Part { place: PartNumber::Lettered(index), marked: false }
                if [".gz", ".xz", ".ok"].iter().any(|ending| file.ends_with(ending)) =>
            {
                has(Role::Part { place: PartNumber::Lettered(index - 1), marked: false })
            }
            _ => true,
        };
        let files = files.iter().filter(belongs).map(|(file, _)| file.to_string()).collect();
        PartSet { name, files }
    });
    sets.filter(|set| !set.files.is_empty()).collect()
}

impl PartSet {
    /// Why the set is not complete, as far as names can tell.
    pub(super) fn lacking_part(&self) -> Option<String> {
        let name = &self.name;
        let parts = self.parts();
        let has = |role| self.file(role).is_some();
        let signed = has(Role::ManifestSignature);
        let split = parts.iter().any(|(place, _)| *place != PartNumber::Whole);
        if signed && !has(Role::SealedManifest) {
            return Some(format!("{name}.pgp.MD5, which is delivered last, is missing"));
        }
        if !has(Role::Manifest) && (signed || split) {
            return Some(format!("its manifest {name}.MD5 is missing"));
        }
        // Both manifests mean our layout, where only the signature shows that no part was cut off.
        if split && !signed && has(Role::SealedManifest) {
            return Some(format!("the manifest's signature {name}.MD5.sig is missing"));
        }
        match parts.first() {
            None => return Some("it has no part".into()),
            Some((PartNumber::Lettered(1..) | PartNumber::Numbered(2..), first)) => {
                return Some(format!("a part is missing before {first}"));
            }
            Some(_) => {}
        }
        parts.windows(2).find_map(|pair| match (pair[0], pair[1]) {
            ((PartNumber::Lettered(a), _), (PartNumber::Lettered(b), next))
            | ((PartNumber::Numbered(a), _), (PartNumber::Numbered(b), next))
                if a != b =>
            {
                (a + 1 != b).then(|| format!("a part is missing before {next}"))
            }
            // Files that clash are damage, which opening reports. Waiting would not cure it.
            _ => None,
        })
    }

    /// The parts in their order.
    pub(super) fn parts(&self) -> Vec<(PartNumber, &str)> {
        let mut parts = Vec::new();
        for file in &self.files {
            if let Some(Role::Part { place, .. }) = classify(&self.name, file) {
                parts.push((place, file.as_str()));
            }
        }
        parts.sort();
        parts
    }

    pub(super) fn file(&self, role: Role) -> Option<&str> {
        let mut files = self.files.iter().map(String::as_str);
        files.find(|file| classify(&self.name, file) == Some(role))
    }
}
