//! The notification by which an escrow agent tells ICANN how a day's deposit stands.

use super::element_writer::ElementWriter;
use super::frame::{DECLARATION, Totals};
use super::namespaces::{EPP_PARAMS, POLICY, namespace_of};
use super::report;
use super::schema::is_deposit_id;
use crate::format::xml::Xml;
use crate::format::{Counts, Notice, Receipt};
use crate::model::{ObjectKind, SetHeader, Timestamp};

pub fn write(Notice { agent, day, receipt, last_full }: &Notice) -> String {
    let mut xml = Xml::default();
    let writer = &mut ElementWriter { xml: xml.markup(DECLARATION), prefix: "rdeNotification" };
    let namespace = Some("urn:ietf:params:xml:ns:rdeNotification-1.0");
    writer.tag("notification").attribute("xmlns:rdeNotification", namespace).enter();
    let status = match receipt {
        Some(Receipt { has_passed: true, .. }) => "DVPN",
        Some(_) => "DVFN",
        None => "DRFN",
    };
    writer.leaf("deaName", *agent).leaf("version", "1").leaf("repDate", day.to_string().as_str());
    writer.leaf("status", status);
    if let Some(receipt) = receipt {
        writer.leaf("reDate", &receipt.received_at.whole_seconds());
        writer.leaf("vaDate", &Timestamp::now().whole_seconds());
    }
    if let Some(day) = last_full {
        writer.leaf("lastFullDate", day.to_string().as_str());
    }
    if let Some(Receipt { received_at, contents: Some((header, counts)), .. }) = receipt {
        let totals = totals(header, counts);
        // A report needs these, and a deposit that has failed may lack them.
        if is_deposit_id(&header.id) && header.revision <= 0xffff && !totals.is_empty() {
            report::element(writer.xml, header, &totals, *received_at);
        }
    }
    writer.end("notification");
    xml.into_string()
}

/// What was counted in a full deposit. Of a differential one, only its header knows the totals.
fn totals(header: &SetHeader, counts: &Counts) -> Totals {
    let kinds = ObjectKind::ALL.into_iter().filter_map(|kind| {
        let declared = counts.totals.get(kind.noun()).copied();
        let counted = counts.objects.get(kind.noun()).copied().or(declared.and(Some(0)));
        Some((namespace_of(kind), if header.is_full() { counted } else { declared }?))
    });
    let others =
        [EPP_PARAMS, POLICY].map(|namespace| Some((namespace, *counts.totals.get(namespace)?)));
    kinds.chain(others.into_iter().flatten()).collect()
}
