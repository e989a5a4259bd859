//! The notification by which an escrow agent tells ICANN how a day's deposit stands.

use std::collections::BTreeMap;
use std::fmt;

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use crate::format::rde::element_writer::ElementWriter;
use crate::format::rde::frame::DECLARATION;
use crate::format::rde::report;
use crate::format::rde::rules::SECTION_8;
use crate::format::rde::schema::is_deposit_id;
use crate::format::xml::Xml;
use crate::model::{SetHeader, Timestamp};
use crate::support::findings::{Group, Summary};
use crate::support::text::counted;

/// Where the registry interface takes notifications, before the TLD.
pub const INTERFACE_PATH: &str = "report/escrow-agent-notification";

/// The id and the name of the finding about a deposit that cannot be opened or read.
pub const UNOPENED_RULE: (&str, &str) = ("rde-03", "unreadable");
/// Those of the finding about a Sunday that has no full deposit.
pub const SUNDAY_RULE: (&str, &str) = ("spec-2", "Sunday");
/// The name of the only rule whose outcome depends on the verifier's clock.
pub const WATERMARK_RULE: &str = "watermark";

/// What an agent says of a day.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Outcome {
    #[serde(rename = "DVPN")]
    Passed,
    #[serde(rename = "DVFN")]
    Failed,
    #[serde(rename = "DRFN")]
    NotReceived,
}

impl Outcome {
    pub(super) const ALL: [Self; 3] = [Self::Passed, Self::Failed, Self::NotReceived];

    pub fn word(self) -> &'static str {
        match self {
            Self::Passed => "DVPN",
            Self::Failed => "DVFN",
            Self::NotReceived => "DRFN",
        }
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.word())
    }
}

/// What an escrow agent has found of one day's deposit.
pub struct Notice<'a> {
    pub agent: &'a str,
    pub day: NaiveDate,
    /// None if nothing came.
    pub receipt: Option<&'a Receipt>,
    /// The day of the latest full deposit that has passed.
    pub last_full: Option<NaiveDate>,
}

/// A deposit that an agent has received and checked.
pub struct Receipt {
    pub received_at: Timestamp,
    /// It has passed if there are none.
    pub findings: Summary,
    /// None if too little of it could be read.
    pub report: Option<Report>,
}

/// What a notification repeats of its deposit.
#[derive(Clone, Serialize, Deserialize)]
pub struct Report {
    header: SetHeader,
    /// By namespace.
    totals: BTreeMap<String, u64>,
}

impl Report {
    /// `totals` are by namespace. None where the report's schema has no room for what the deposit says.
    pub fn of(header: &SetHeader, totals: &BTreeMap<String, u64>) -> Option<Self> {
        let fits = is_deposit_id(&header.id) && header.revision <= 0xffff && !totals.is_empty();
        fits.then(|| Self { header: header.clone(), totals: totals.clone() })
    }
}

impl Notice<'_> {
    /// The first finding under each rule, as far as the notification gives it.
    pub fn reasons(&self) -> Vec<String> {
        let groups = self.receipt.iter().flat_map(|receipt| &receipt.findings.0);
        groups.map(|group| format!("{}: {}", group.label(), impersonal(group))).collect()
    }

    fn outcome(&self) -> Outcome {
        match self.receipt {
            None => Outcome::NotReceived,
            Some(receipt) if receipt.findings.count() > 0 => Outcome::Failed,
            Some(_) => Outcome::Passed,
        }
    }

    pub fn to_xml(&self) -> String {
        let Self { agent, day, receipt, last_full } = self;
        let mut xml = Xml::default();
        let writer = &mut ElementWriter { xml: xml.markup(DECLARATION), prefix: "rdeNotification" };
        let namespace = Some("urn:ietf:params:xml:ns:rdeNotification-1.0");
        writer.tag("notification").attribute("xmlns:rdeNotification", namespace).enter();
        writer.leaf("deaName", *agent).leaf("version", "1");
        writer.leaf("repDate", day.to_string().as_str()).leaf("status", self.outcome().word());
        if let Some(Receipt { received_at, findings, .. }) = receipt {
            results(writer, findings);
            writer.leaf("reDate", &received_at.whole_seconds());
            writer.leaf("vaDate", &Timestamp::now().whole_seconds());
        }
        if let Some(day) = last_full {
            writer.leaf("lastFullDate", day.to_string().as_str());
        }
        if let Some(Receipt { received_at, report: Some(Report { header, totals }), .. }) = receipt
        {
            let totals: Vec<_> = totals.iter().map(|(uri, total)| (uri.as_str(), *total)).collect();
            report::element(writer.xml, header, &totals, *received_at);
        }
        writer.end("notification");
        xml.into_string()
    }
}

/// The outcome that a notification of ours gives, and what else it says but for dates and names. Two
/// with the same substance are the same verdict.
pub fn substance(xml: &str) -> Option<(Outcome, String)> {
    let says = |outcome: &Outcome| xml.contains(&format!(":status>{outcome}<"));
    let mut rest = xml.to_owned();
    for name in ["deaName", "reDate", "vaDate", "lastFullDate", "crDate"] {
        let end = format!(":{name}>");
        if let (Some(first), Some(last)) = (rest.find(&end), rest.rfind(&end)) {
            let start = rest[..first].rfind('<')?;
            rest.replace_range(start..last + end.len(), "");
        }
    }
    Some((Outcome::ALL.into_iter().find(says)?, rest))
}

/// One result for each rule that is broken.
fn results(writer: &mut ElementWriter, findings: &Summary) {
    if findings.0.is_empty() {
        return;
    }
    let namespace = Some("urn:ietf:params:xml:ns:iirdea-1.0");
    writer.tag("results").attribute("xmlns:iirdea", namespace).enter();
    for group in &findings.0 {
        let result = &mut writer.of("iirdea");
        result.tag("result").attribute("code", Some(&code(group))).enter();
        let message = format!("{}: {}", group.label(), counted(group.count, "finding"));
        result.leaf("msg", message.as_str());
        result.leaf("description", impersonal(group));
        result.close("result");
    }
    writer.close("results");
}

/// docs/verdicts.md lists them.
fn code(group: &Group) -> u32 {
    let id = group.id.as_deref().unwrap_or_default();
    match id.strip_prefix("rde-").and_then(|number| number.parse::<u32>().ok()) {
        Some(test_case) => 9000 + test_case,
        None if id == SECTION_8 => 9100,
        None if id == SUNDAY_RULE.0 => 2205,
        None => 9999,
    }
}

/// As much of a rule's first finding as cannot hold a contact's data. Under other rules than these
/// it may quote a value, and only the object is named.
fn impersonal(group: &Group) -> &str {
    const ABOUT_KEYS: &str = "name signature id menu count presence unique reference TLD date glue \
                              eppParams policy watermark chain Sunday rejected";
    let line = group.examples.first().map_or("", String::as_str);
    let object = line.split_once(": ").map_or("", |(object, _)| object);
    let whole = if ABOUT_KEYS.split(' ').any(|rule| rule == group.rule) { line } else { object };
    // A registry may have put an e-mail address where an id belongs.
    let kind = line.split(' ').next().unwrap_or_default();
    [whole, object, kind].into_iter().find(|part| !part.contains('@')).unwrap_or_default()
}
