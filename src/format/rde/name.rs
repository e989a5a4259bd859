//! What the name of a deposit says, and whether its content agrees.

use std::fmt::Display;

use super::rules::FILE_NAME;
use crate::format::SetName;
use crate::model::{SetHeader, SetType};
use crate::seal::ryde::Name;
use crate::support::findings::Findings;

pub fn of(header: &SetHeader) -> Name {
    let kind = match header.set_type {
        SetType::Full => "full",
        SetType::Thin => "thin",
        _ => "diff",
    };
    Name {
        tld: header.tld.clone(),
        date: header.as_of.utc().date_naive(),
        kind: kind.to_owned(),
        revision: header.revision,
    }
}

/// Each revision has names of its own, and the earlier ones stay.
pub fn parse(name: &str) -> Option<SetName> {
    let (name, _) = Name::parse(name)?;
    Some(SetName {
        name: name.stem(1),
        date: name.date,
        is_full: !matches!(name.kind.as_str(), "diff" | "incr"),
        is_thin: matches!(name.kind.as_str(), "thin" | "brda"),
        revision: Some(name.revision),
        tld: Some(name.tld),
    })
}

/// A deposit says everything of itself, so a wrong name is a breach but no obstacle.
pub fn check(name: &str, header: &SetHeader, findings: &Findings) {
    let note =
        |what: &dyn Display| findings.breach((FILE_NAME, "name"), "deposit", &header.id, what);
    let Some((name, _)) = Name::parse(name) else {
        if findings.follows_icann() {
            note(&format_args!("it is named {name}, and should be {}", of(header).stem(1)));
        }
        return;
    };
    let kinds: &[&str] = match header.set_type {
        SetType::Full => &["full"],
        SetType::Thin => &["thin", "brda"],
        SetType::Differential => &["diff"],
        SetType::Cumulative => &["diff", "incr"],
    };
    let claims = [
        (name.tld == header.tld, format!("it is of .{}", header.tld)),
        (name.date == header.day, format!("its watermark is {}", header.as_of)),
        (
            kinds.contains(&name.kind.as_str()),
            format!("its content is that of a {} deposit", kinds[0]),
        ),
        (name.revision == header.revision, format!("its resend is {}", header.revision)),
    ];
    for (_, truth) in claims.iter().filter(|(agrees, _)| !agrees && findings.follows_icann()) {
        note(&format_args!("it is named {}, but {truth}", name.stem(1)));
    }
}
