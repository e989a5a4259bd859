//! Each object as one line of XML. Objects arrive already made to fit the schemas.

use super::pen::Pen;
use crate::format::epp;
use crate::format::xml::Xml;
use crate::model::*;

impl Pen<'_> {
    /// All but the date of the last transfer, which in a domain comes later.
    fn history(&mut self, history: &History, expires_at: &Option<Timestamp>) -> &mut Self {
        self.maybe("clID", &history.registrar)
            .qualified("crRr", &history.created_by, "client", &history.created_by_client)
            .maybe("crDate", &history.created_at)
            .maybe("exDate", expires_at)
            .qualified("upRr", &history.updated_by, "client", &history.updated_by_client)
            .maybe("upDate", &history.updated_at)
    }

    fn transfer(&mut self, history: &History, transfers: &[Transfer], is_domain: bool) {
        self.maybe("trDate", &history.transferred_at);
        for transfer in transfers {
            self.open("trnData")
                .leaf("trStatus", transfer.status.word())
                .qualified("reRr", &transfer.requested_by, "client", &transfer.requested_by_client)
                .maybe("reDate", &transfer.requested_at)
                .qualified("acRr", &transfer.acted_by, "client", &transfer.acted_by_client)
                .maybe("acDate", &transfer.acted_at)
                .maybe("exDate", if is_domain { &transfer.expires_at } else { &None })
                .close("trnData");
        }
    }
}

pub fn domain(xml: &mut Xml, domain: &Domain) {
    let pen = &mut Pen { xml, prefix: "rdeDomain" };
    pen.open("domain").leaf("name", &domain.name).leaf("roid", &domain.roid);
    pen.maybe("uName", &domain.unicode_name)
        .maybe("idnTableId", &domain.idn_table)
        .maybe("originalName", &domain.original_name);
    epp::statuses(pen, &domain.statuses);
    for entry in &domain.grace {
        epp::status(pen, "rgpStatus", entry.status.word(), &entry.language, &entry.reason);
    }
    pen.maybe("registrant", &domain.registrant);
    for link in &domain.contacts {
        pen.tag("contact")
            .attribute("type", link.role.map(Role::word))
            .holding("contact", Some(&link.contact));
    }
    epp::name_servers(pen, domain);
    pen.history(&domain.history, &domain.expires_at);
    epp::dnssec(pen, domain);
    pen.transfer(&domain.history, &domain.transfer, true);
    pen.end("domain");
}

pub fn host(xml: &mut Xml, host: &Host) {
    let pen = &mut Pen { xml, prefix: "rdeHost" };
    epp::host(pen.open("host"), host);
    pen.history(&host.history, &None).transfer(&host.history, &[], false);
    pen.end("host");
}

pub fn contact(xml: &mut Xml, contact: &Contact) {
    let pen = &mut Pen { xml, prefix: "rdeContact" };
    pen.open("contact").leaf("id", &contact.handle).maybe("roid", &contact.roid);
    epp::statuses(pen, &contact.statuses);
    epp::postal_forms(pen, &contact.postal, Some("contact"));
    epp::contact_points(pen, &contact.reach);
    pen.history(&contact.history, &None).transfer(&contact.history, &contact.transfer, false);
    epp::disclosure(pen, &contact.disclosure);
    pen.end("contact");
}

pub fn registrar(xml: &mut Xml, registrar: &Registrar) {
    let pen = &mut Pen { xml, prefix: "rdeRegistrar" };
    epp::registrar(pen.open("registrar"), registrar, registrar.status.as_deref(), None);
    pen.end("registrar");
}
