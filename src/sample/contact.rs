//! The holder of each domain.

use anyhow::Result;
use compact_str::format_compact;
use fastrand::Rng;

use super::names::{TRADES, capitalised, proper_name};
use super::places::{BothForms, PLACES, Place, fill};
use super::plan::Plan;
use super::random::{one_in, pick, random, skewed};
use super::{schedule, state};
use crate::model::*;

const ROLES: &[&str] = &["Domain Administrator", "Hostmaster", "Legal Department", "Web Team"];
const DEPARTMENTS: &[&str] = &["Finance", "Legal", "Marketing", "Operations"];

pub fn holder(plan: &Plan, index: u64) -> Result<Contact> {
    let random = &mut random("contact", index);
    let (registrar, age) = plan.origin(index);
    let mut contact = Contact::new(plan.holder(index)?);
    contact.roid = Some(plan.roid('C', index)?);
    contact.provenance = plan.provenance(random, registrar, age + 30)?;
    contact.statuses = state::of_linked(random, index > 1 && schedule::event(index).is_none());
    let place = match index {
        0 => &PLACES[0],
        1 => &PLACES[2],
        _ => &PLACES[skewed(random, PLACES.len() as u64) as usize],
    };
    let is_company = index < 2 || one_in(random, 3);
    let (given, object_relations) = (place.word(random), place.word(random));
    let (role, trade) = (pick(random, ROLES), capitalised(pick(random, TRADES)));
    let names = [0, 1].map(|form| match is_company {
        true if index == 0 => (ROLES[0].into(), Some("Noonday Example LLC".into())),
        true if form == 1 && !place.legal_form[1].is_ascii() => (
            given[1].clone(),
            Some(format_compact!("{} {}", object_relations[1], place.legal_form[1])),
        ),
        true => {
            let name = if place.legal_form[1].is_ascii() { role } else { &given[0] };
            let company =
                format_compact!("{} {trade} {}", object_relations[form], place.legal_form[form]);
            (name.into(), Some(company))
        }
        false => (format_compact!("{} {}", given[form], object_relations[form]), None),
    });
    contact.postal = postal(names, place.address(random));
    if place.has_local_form() {
        contact.languages = languages(random, place);
    } else {
        contact.postal.truncate(1);
    }
    contact.contact_points = ContactPoints {
        email: Some(email(random, &given[0])),
        phone: Some(place.phone(random)),
        phone_extension: (is_company && one_in(random, 5)).then(|| fill(random, "1##")),
        fax: (is_company && one_in(random, 3)).then(|| place.phone(random)),
        fax_extension: None,
    };
    // The first two are what the demo shows, so they hide nothing.
    if index > 1 && one_in(random, 6) {
        contact.disclosure = disclosure(random, place);
    }
    let detail = ContactDetail {
        accreditation: (index > 1 && one_in(random, 25)).then(|| fill(random, "ACC-@@-######")),
        privacy: (!is_company && one_in(random, 5)).then_some(PrivacyFlag(true)),
        department: (is_company && one_in(random, 4)).then(|| pick(random, DEPARTMENTS).into()),
        legal_form: is_company.then(|| place.legal_form[0].into()),
        trade_register_number: is_company.then(|| fill(random, "00######")),
        is_legal_person: is_company.then_some(true),
    };
    contact.detail.extend((detail != ContactDetail::default()).then_some(detail));
    Ok(contact)
}

pub fn email(random: &mut Rng, name: &str) -> Text {
    let (provider, tld) = (proper_name(random), pick(random, &["com", "net", "org"]));
    let provider = if random.bool() { pick(random, &["mail", "post", "inbox"]) } else { &provider };
    format_compact!("{name}@{provider}.example.{tld}").to_ascii_lowercase()
}

fn postal(names: BothForms<(Text, Option<Text>)>, addresses: BothForms<Address>) -> Vec<Postal> {
    let forms = [Form::Int, Form::Loc].into_iter().zip(names).zip(addresses);
    forms
        .map(|((form, (name, organization)), address)| Postal {
            form,
            name: Some(name),
            organization,
            address,
        })
        .collect()
}

pub fn languages(random: &mut Rng, place: &Place) -> Vec<FormLanguage> {
    let derived = pick(random, &[Conversion::Transliteration, Conversion::Translation]);
    let romanised = match derived {
        Conversion::Translation => "en".into(),
        _ => format_compact!("{}-Latn", place.language),
    };
    let entry = |form, conversion, language: Text, country: &str| FormLanguage {
        form,
        conversion: Some(conversion),
        name_language: Some(language.clone()),
        organization_language: Some(language.clone()),
        address_language: Some(language),
        country_name: Some(country.into()),
    };
    vec![
        entry(Form::Int, derived, romanised, place.country_name[0]),
        entry(Form::Loc, Conversion::UserInput, place.language.into(), place.country_name[1]),
    ]
}

/// EPP gives a contact one flag for all the fields that it lists.
fn disclosure(random: &mut Rng, place: &Place) -> Vec<Disclosure> {
    use Disclosed::*;
    let choices: [&[Disclosed]; 4] =
        [&[Email], &[Phone, Fax, Email], &[AddressInt, AddressLoc, Phone], Disclosed::ALL];
    let disclose = Some(one_in(random, 4));
    let exists = |field: &&Disclosed| {
        place.has_local_form() || ![NameLoc, OrganizationLoc, AddressLoc].contains(field)
    };
    let fields = pick(random, &choices).iter().filter(exists);
    fields.map(|field| Disclosure { field: Some(*field), disclose }).collect()
}
