//! Registrars, and the role contacts that they lend to their customers' domains.

use anyhow::Result;
use compact_str::format_compact;

use super::locales::LOCALES;
use super::names::{self, capitalised, registrar_handle, registrar_word};
use super::plan::{Plan, REGISTRARS, YEAR};
use super::random::{pick, random};
use super::{contact, state};
use crate::format::Sink;
use crate::model::{
    Change, Contact, ContactLink, ContactPoints, Form, Handle, Postal, Registrar, RegistrarDetail,
    RegistrarPostal, Role, Status, Text,
};

/// Far from the ids that IANA has given to real registrars.
const FIRST_IANA_ID: u32 = 90_001;
const STAFF: [(Role, &str); 3] =
    [(Role::Admin, "Registry Liaison"), (Role::Tech, "Hostmaster"), (Role::Billing, "Accounts")];

/// The handle of a registrar's contact for a role.
pub fn staff(number: u64, role: Role) -> Result<Handle> {
    names::handle(&format_compact!("{}-{}", registrar_word(number), role.word()))
}

pub fn send(plan: &Plan, sink: &mut Sink) -> Result<()> {
    for number in 0..REGISTRARS {
        send_one(plan, number, sink)?;
    }
    Ok(())
}

fn send_one(plan: &Plan, number: u64, sink: &mut Sink) -> Result<()> {
    let random = &mut random("registrar", number);
    let locale = &LOCALES[number as usize % LOCALES.len()];
    let (name, site): (Text, Text) = if number == 0 {
        ("Example Registrar".into(), "registrar.example.com".into())
    } else {
        let word = registrar_word(number);
        let trade = pick(random, &["Domains", "Names", "Hosting", "Web"]);
        let name = format_compact!("{} {trade} {}", capitalised(word), locale.legal_form[0]);
        (name, format_compact!("{word}.example.com"))
    };
    let age = random.i64(21 * YEAR..24 * YEAR);
    let provenance = plan.provenance(random, number, age)?;
    let [address, local] = locale.address(random);
    let mut contact_points = |mailbox: &str| ContactPoints {
        email: Some(format_compact!("{mailbox}@{site}")),
        phone: Some(locale.phone(random)),
        ..ContactPoints::default()
    };
    let office = contact_points("info");
    let abuse = contact_points("abuse");
    let staff_reach = STAFF.map(|(role, _)| contact_points(role.word()));
    let mut registrar = Registrar {
        name: Some(name.clone()),
        iana_id: Some(FIRST_IANA_ID + number as u32),
        status: Some("ok".into()),
        contact_points: ContactPoints { fax: Some(locale.phone(random)), ..office },
        url: Some(format_compact!("https://{site}/")),
        whois_server: Some(format_compact!("whois.{site}")),
        whois_url: Some(format_compact!("https://{site}/whois")),
        created_at: provenance.created_at,
        updated_at: provenance.updated_at,
        postal: vec![RegistrarPostal { form: Form::Int, address: address.clone() }],
        detail: vec![RegistrarDetail {
            abuse_email: abuse.email,
            abuse_phone: abuse.phone,
            rdap_url: Some(format_compact!("https://rdap.{site}/")),
        }],
        ..Registrar::new(registrar_handle(number)?)
    };
    if locale.has_local_form() {
        registrar.postal.push(RegistrarPostal { form: Form::Loc, address: local });
        registrar.languages = contact::languages(random, locale);
    }
    for ((serial, (role, title)), contact_points) in (3 * number..).zip(STAFF).zip(staff_reach) {
        let contact = Contact {
            roid: Some(plan.roid('S', serial)?),
            provenance: provenance.clone(),
            contact_points,
            statuses: state::of_linked(Status::Ok),
            postal: vec![Postal {
                form: Form::Int,
                name: Some(title.into()),
                organization: Some(name.clone()),
                address: address.clone(),
            }],
            ..Contact::new(staff(number, role)?)
        };
        sink(Change::Contact(&contact))?;
        registrar.contacts.push(ContactLink { contact: contact.handle, role: Some(role) });
    }
    sink(Change::Registrar(&registrar))
}
