//! What the name of a deposit says, and whether its content agrees.

use anyhow::{Context, Result};

use crate::format::SetName;
use crate::model::{Extent, Heading};
use crate::seal::ryde::Name;
use crate::support::findings::Findings;

pub fn of(heading: &Heading) -> Name {
    let kind = match heading.extent {
        Extent::Full => "full",
        Extent::Thin => "thin",
        _ => "diff",
    };
    Name {
        tld: heading.tld.clone(),
        date: heading.as_of.utc().date_naive(),
        kind,
        revision: heading.revision,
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
pub fn check(name: &str, heading: &Heading, findings: &Findings) -> Result<()> {
    let (name, _) = Name::parse(name).context("its name is not that of a deposit")?;
    let kinds: &[&str] = match heading.extent {
        Extent::Full => &["full"],
        Extent::Thin => &["thin"],
        Extent::Differential => &["diff"],
        Extent::Cumulative => &["diff", "incr"],
    };
    let claims = [
        (name.tld == heading.tld, format!("it is of .{}", heading.tld)),
        (name.date == heading.day, format!("its watermark is {}", heading.as_of)),
        (kinds.contains(&name.kind), format!("its content is that of a {} deposit", kinds[0])),
        (name.revision == heading.revision, format!("its resend is {}", heading.revision)),
    ];
    for (_, truth) in claims.iter().filter(|(agrees, _)| !agrees) {
        findings.note(
            "name",
            "deposit",
            &heading.id,
            format_args!("it is named {}, but {truth}", name.stem(1)),
        );
    }
    Ok(())
}
