//! What ICANN's interface tells a registry of the notifications that its agent has sent.

use anyhow::{Context, Result, bail, ensure};
use chrono::NaiveDate;

use super::notification::Outcome;
use crate::format::rde::report;
use crate::format::xml::{Element, Reader};
use crate::model::{DomainName, Timestamp};

/// The result code for a day from before ICANN kept notifications.
const DAY_IS_TOO_OLD: u32 = 2214;
/// The most results of a notification that are kept, and the most characters of each.
const MOST_RESULTS: usize = 20;
const LONGEST_RESULT: usize = 500;

/// What ICANN says of one TLD's day.
pub enum Answer {
    /// Oldest first. There may be none yet.
    Notifications(Vec<Received>),
    /// It will never say anything of that day.
    TooOld,
}

/// An agent's notification, as ICANN has it.
pub struct Received {
    pub at: Timestamp,
    pub outcome: Outcome,
    /// None if no deposit came, or if the agent could not read it.
    pub deposit: Option<Revision>,
    /// That deposit's, if the notification has one that can be read.
    pub watermark: Option<Timestamp>,
    pub results: Vec<Reason>,
}

/// Which of a day's deposits is meant. A later one is greater.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Revision {
    pub resend: u32,
    pub is_full: bool,
}

/// Why an agent has failed a deposit.
pub struct Reason {
    pub code: u32,
    /// The agent's own, which may quote a contact's data.
    pub words: String,
}

impl Answer {
    /// Leaves out what is about another TLD or day, and fails if that is all that there is.
    pub fn read(body: Vec<u8>, tld: &DomainName, day: NaiveDate) -> Result<Self> {
        const FOREIGN: &str = "the reply is not one of the registry interface's";
        let mut reader = Reader::new(Box::new(std::io::Cursor::new(body))).context(FOREIGN)?;
        ensure!(reader.enter().context(FOREIGN)?, FOREIGN);
        let root = reader.complete().context(FOREIGN)?;
        match root.name() {
            "notifications" => {}
            "response" => match report::result(root).context(FOREIGN)? {
                (DAY_IS_TOO_OLD, _) => return Ok(Self::TooOld),
                (code, words) => bail!("it answers with the code {code}: {}", shortened(&words)),
            },
            _ => bail!(FOREIGN),
        }
        let mut own = Vec::new();
        let mut has_others = false;
        for element in root.all("receivedNotification") {
            match Received::read(element, tld, day).context("a notification cannot be read")? {
                Some(received) => own.push(received),
                None => has_others = true,
            }
        }
        ensure!(!has_others || !own.is_empty(), "the reply is about another TLD or day");
        // Within one second, the verdict that needs nobody is taken for the later.
        own.sort_by_key(|received| (received.at, received.outcome == Outcome::Passed));
        Ok(Self::Notifications(own))
    }
}

impl Received {
    /// None if it is about another TLD or day.
    fn read(element: Element, tld: &DomainName, day: NaiveDate) -> Result<Option<Self>> {
        let notification = child(element, "notification").context("it has no <notification>")?;
        let text = |name| child(notification, name).map_or("", |child| child.text().trim());
        let report = child(notification, "report");
        let header = report.and_then(|report| child(report, "header"));
        let own_tld = header.map(|header| header.optional::<DomainName>("tld")).transpose()?;
        // A date may have a zone after it.
        let (own_day, _) = NaiveDate::parse_and_remainder(text("repDate"), "%Y-%m-%d")
            .context("its <repDate> is no date")?;
        if own_day != day || own_tld.flatten().is_some_and(|own| own != *tld) {
            return Ok(None);
        }
        let is_stated = |outcome: &Outcome| outcome.word().eq_ignore_ascii_case(text("status"));
        let results = child(notification, "results").into_iter().flat_map(Element::children);
        Ok(Some(Self {
            at: element.required("received")?,
            outcome: Outcome::ALL.into_iter().find(is_stated).context("its <status> is unknown")?,
            deposit: report.map(Revision::read).transpose()?,
            watermark: report.and_then(|report| report.optional("watermark").ok()?),
            results: results.take(MOST_RESULTS).map(Reason::read).collect::<Result<_>>()?,
        }))
    }
}

impl Revision {
    fn read(report: Element) -> Result<Self> {
        let kind = report.child("kind").context("its report has no <kind>")?;
        Ok(Self {
            resend: report.optional("resend")?.unwrap_or(0),
            is_full: kind.text().trim().eq_ignore_ascii_case("FULL"),
        })
    }
}

impl Reason {
    fn read(result: Element) -> Result<Self> {
        let texts = result.children().map(|child| child.text().trim());
        let texts: Vec<_> = texts.filter(|text| !text.is_empty()).collect();
        Ok(Self { code: result.required_attribute("code")?, words: shortened(&texts.join(": ")) })
    }
}

/// In any namespace, since each level of the answer has its own.
fn child<'a>(parent: Element<'a>, name: &str) -> Option<Element<'a>> {
    parent.children().find(|child| child.name() == name)
}

/// On one line.
fn shortened(text: &str) -> String {
    let words: Vec<_> = text.split_whitespace().collect();
    words.join(" ").chars().take(LONGEST_RESULT).collect()
}
