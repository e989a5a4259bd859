//! Each object as one line of XML. Objects arrive already made to fit the schemas.

use super::element_writer::ElementWriter;
use crate::format::epp;
use crate::format::xml::Xml;
use crate::model::{
    Contact, Domain, Host, ObjectKind, Provenance, Registrar, Role, Timestamp, Transfer,
};

impl ElementWriter<'_> {
    /// All but the date of the last transfer, which in a domain comes later.
    fn provenance(&mut self, provenance: &Provenance, expires_at: &Option<Timestamp>) -> &mut Self {
        self.maybe("clID", &provenance.registrar)
            .qualified("crRr", &provenance.created_by, "client", &provenance.created_by_client)
            .maybe("crDate", &provenance.created_at)
            .maybe("exDate", expires_at)
            .qualified("upRr", &provenance.updated_by, "client", &provenance.updated_by_client)
            .maybe("upDate", &provenance.updated_at)
    }

    fn transfer(&mut self, provenance: &Provenance, transfers: &[Transfer], kind: ObjectKind) {
        let is_domain = kind == ObjectKind::Domain;
        self.maybe("trDate", &provenance.transferred_at);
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
    let writer = &mut ElementWriter { xml, prefix: "rdeDomain" };
    writer.open("domain").leaf("name", &domain.name).leaf("roid", &domain.roid);
    writer
        .maybe("uName", &domain.unicode_name)
        .maybe("idnTableId", &domain.idn_table)
        .maybe("originalName", &domain.original_name);
    epp::statuses(writer, &domain.statuses);
    epp::reasons(writer, "status", &domain.reasons);
    for entry in &domain.grace {
        epp::status(writer, "rgpStatus", entry.status.word(), &entry.language, &entry.reason);
    }
    epp::reasons(writer, "rgpStatus", &domain.reasons);
    writer.maybe("registrant", &domain.registrant);
    for link in &domain.contacts {
        writer
            .tag("contact")
            .attribute("type", link.role.map(Role::word))
            .with_value("contact", Some(&link.contact));
    }
    epp::name_servers(writer, domain);
    writer.provenance(&domain.provenance, &domain.expires_at);
    epp::dnssec(writer, domain);
    writer.transfer(&domain.provenance, &domain.transfer, ObjectKind::Domain);
    writer.end("domain");
}

pub fn host(xml: &mut Xml, host: &Host) {
    let writer = &mut ElementWriter { xml, prefix: "rdeHost" };
    epp::host(writer.open("host"), host);
    writer.provenance(&host.provenance, &None).transfer(&host.provenance, &[], ObjectKind::Host);
    writer.end("host");
    for namesake in &host.namesakes {
        self::host(xml, &namesake.host(&host.name));
    }
}

pub fn contact(xml: &mut Xml, contact: &Contact) {
    let writer = &mut ElementWriter { xml, prefix: "rdeContact" };
    writer.open("contact").leaf("id", &contact.handle).maybe("roid", &contact.roid);
    epp::statuses(writer, &contact.statuses);
    epp::reasons(writer, "status", &contact.reasons);
    epp::postal_forms(writer, &contact.postal, Some("contact"));
    epp::contact_points(writer, &contact.contact_points);
    writer.provenance(&contact.provenance, &None);
    writer.transfer(&contact.provenance, &contact.transfer, ObjectKind::Contact);
    epp::disclosure(writer, &contact.disclosure);
    writer.end("contact");
}

pub fn registrar(xml: &mut Xml, registrar: &Registrar) {
    let writer = &mut ElementWriter { xml, prefix: "rdeRegistrar" };
    epp::registrar(writer.open("registrar"), registrar, registrar.status.as_deref(), None);
    writer.end("registrar");
}
