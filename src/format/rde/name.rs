//! What the name of a deposit says, and whether its content agrees.

use anyhow::{Context, Result};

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
        kind,
        revision: header.revision,
    }
}

/// Each revision has names of its own, and the earlier ones stay.
pub fn parse(name: &str) -> Option<SetName> {
    let (name, _) = Name::parse(name)?;
    Some(SetName {
        name: name.stem(1),
        date: name.date,
        is_full: matches!(name.kind, "full" | "thin"),
        is_thin: name.kind == "thin",
        revision: Some(name.revision),
        tld: Some(name.tld),
    })
}

/// A deposit says everything of itself, so a wrong name is a breach but no obstacle.
pub fn check(name: &str, header: &SetHeader, findings: &Findings) -> Result<()> {
    let (name, _) = Name::parse(name).context("its name is not that of a deposit")?;
    let kinds: &[&str] = match header.set_type {
        SetType::Full => &["full"],
        SetType::Thin => &["thin"],
        SetType::Differential => &["diff"],
        SetType::Cumulative => &["diff", "incr"],
    };
    let claims = [
        (name.tld == header.tld, format!("it is of .{}", header.tld)),
        (name.date == header.day, format!("its watermark is {}", header.as_of)),
        (kinds.contains(&name.kind), format!("its content is that of a {} deposit", kinds[0])),
        (name.revision == header.revision, format!("its resend is {}", header.revision)),
    ];
    for (_, truth) in claims.iter().filter(|(agrees, _)| !agrees) {
        findings.note(
            "name",
            "deposit",
            &header.id,
            format_args!("it is named {}, but {truth}", name.stem(1)),
        );
    }
    Ok(())
}
