//! What the name of a set or deposit says, and whether its content agrees.

use anyhow::{Context, Result, bail, ensure};
use chrono::{Days, NaiveDate};

use crate::format::whois_data;
use crate::model::{DomainName, Extent, Heading, Syntax, Timestamp};
use crate::seal::PartSet;
use crate::seal::ryde::Name;
use crate::support::findings::Findings;

pub struct Offer {
    pub set: PartSet,
    /// The name of a whois-data set has none.
    pub tld: Option<DomainName>,
    pub day: NaiveDate,
    pub is_full: bool,
    is_thin: bool,
    revision: u32,
}

impl Offer {
    /// The sets among a folder's file names, oldest first, and of one day the incremental one first.
    pub fn among(names: &[String]) -> Vec<Offer> {
        let today = Timestamp::now().utc().date_naive();
        let offers = PartSet::among(names).into_iter().map(|set| match set.deposit() {
            Some(Name { tld, date, kind, revision }) => Offer {
                set,
                tld: Some(tld),
                day: date,
                is_full: matches!(kind, "full" | "thin"),
                is_thin: kind == "thin",
                revision,
            },
            None => {
                // One whose name has no date is refused when it is read.
                let (is_full, day) =
                    whois_data::parse_name(&set.name, today).unwrap_or((true, NaiveDate::MIN));
                Offer { set, tld: None, day, is_full, is_thin: false, revision: 0 }
            }
        });
        let mut offers: Vec<_> = offers.collect();
        offers.sort_by_key(|offer| (offer.day, offer.revision, offer.is_full));
        offers
    }

    /// Whether `other` makes it pointless: as a later revision, or by holding more than a thin deposit.
    pub fn yields_to(&self, other: &Offer) -> bool {
        let is_twin =
            (self.day, self.is_full, self.is_thin) == (other.day, other.is_full, other.is_thin);
        self.tld == other.tld
            && (self.is_thin && !other.is_thin
                || is_twin && other.revision > self.revision && other.set.incomplete().is_none())
    }
}

pub fn agree(set: &PartSet, heading: &mut Heading, findings: &Findings) -> Result<()> {
    match (set.deposit(), heading.syntax) {
        (Some(name), Syntax::Rde) => agree_as_deposit(&name, heading, findings),
        (None, Syntax::WhoisData) => agree_as_set(set, heading)?,
        _ => bail!("its name and its format disagree: it is {}", heading.syntax.word()),
    }
    Ok(())
}

/// A deposit says everything of itself, so a wrong name is a breach but no obstacle.
fn agree_as_deposit(name: &Name, heading: &Heading, findings: &Findings) {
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
}

/// Also takes the set's day from its name.
fn agree_as_set(set: &PartSet, heading: &mut Heading) -> Result<()> {
    let (named_full, named_day) =
        whois_data::parse_name(&set.name, heading.day).context("its name has no date")?;
    ensure!(
        named_full == heading.is_full(),
        "its name and its type disagree: it is {} set",
        if named_full { "an incremental" } else { "a full" }
    );
    // A snapshot that is late falls on the date after its data day. Our own sets say which that is.
    let days: &[NaiveDate] = &[named_day, named_day + Days::new(1)];
    let late = heading.id.is_empty()
        && heading.as_of.utc() < days[1].and_time(whois_data::CUTOFF).and_utc();
    ensure!(
        days.contains(&heading.as_of.utc().date_naive()) && (heading.day == named_day || late),
        "its name and its date disagree: it is the set of {}, as of {}",
        heading.day,
        heading.as_of
    );
    heading.day = named_day;
    Ok(())
}
