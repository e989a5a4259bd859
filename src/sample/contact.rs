//! The holder of each domain.

use anyhow::Result;
use compact_str::format_compact;
use fastrand::Rng;

use super::locales::{BothForms, LOCALES, Locale, fill};
use super::names::{TRADES, capitalised, proper_name};
use super::plan::Plan;
use super::random::{one_in, pick, random, skewed};
use super::{schedule, state};
use crate::model::{
    Address, Contact, ContactDetail, ContactPoints, Conversion, Disclosed, Disclosure, Form,
    FormLanguage, Postal, PrivacyFlag, Status, Text,
};

const ROLES: &[&str] = &["Domain Administrator", "Hostmaster", "Legal Department", "Web Team"];
const DEPARTMENTS: &[&str] = &["Finance", "Legal", "Marketing", "Operations"];

/// The contact that holds the domain with this index.
pub fn holder(plan: &Plan, index: u64) -> Result<Contact> {
    let random = &mut random("contact", index);
    let (registrar, age) = plan.origin(index);
    let mut contact = Contact::new(plan.holder(index)?);
    contact.roid = Some(plan.roid('C', index)?);
    contact.provenance = plan.provenance(random, registrar, age + 30)?;
    let may_be_locked = index > 1 && schedule::event(index).is_none();
    let status = if may_be_locked { state::sometimes_locked(random) } else { Status::Ok };
    contact.statuses = state::of_linked(status);
    let locale = match index {
        0 => &LOCALES[0],
        1 => &LOCALES[2],
        _ => &LOCALES[skewed(random, LOCALES.len() as u64) as usize],
    };
    let is_company = index < 2 || one_in(random, 3);
    let given = locale.word(random);
    let family = locale.word(random);
    let role = pick(random, ROLES);
    let trade = capitalised(pick(random, TRADES));
    let names = [0, 1].map(|form| {
        let legal_form = locale.legal_form[form];
        let has_latin_script = locale.legal_form[1].is_ascii();
        if !is_company {
            (format_compact!("{} {}", given[form], family[form]), None)
        } else if index == 0 {
            (ROLES[0].into(), Some("Noonday Example LLC".into()))
        } else if form == 1 && !has_latin_script {
            (given[1].clone(), Some(format_compact!("{} {legal_form}", family[1])))
        } else {
            let name = if has_latin_script { role } else { &given[0] };
            (name.into(), Some(format_compact!("{} {trade} {legal_form}", family[form])))
        }
    });
    contact.postal = postal(names, locale.address(random));
    if locale.has_local_form() {
        contact.languages = languages(random, locale);
    } else {
        contact.postal.truncate(1);
    }
    contact.contact_points = ContactPoints {
        email: Some(email(random, &given[0])),
        phone: Some(locale.phone(random)),
        phone_extension: (is_company && one_in(random, 5)).then(|| fill(random, "1##")),
        fax: (is_company && one_in(random, 3)).then(|| locale.phone(random)),
        fax_extension: None,
    };
    // The first two are what the demo shows, so they hide nothing.
    if index > 1 && one_in(random, 6) {
        contact.disclosure = disclosure(random, locale);
    }
    let detail = ContactDetail {
        accreditation: (index > 1 && one_in(random, 25)).then(|| fill(random, "ACC-@@-######")),
        privacy: (!is_company && one_in(random, 5)).then_some(PrivacyFlag(true)),
        department: (is_company && one_in(random, 4)).then(|| pick(random, DEPARTMENTS).into()),
        legal_form: is_company.then(|| locale.legal_form[0].into()),
        trade_register_number: is_company.then(|| fill(random, "00######")),
        is_legal_person: is_company.then_some(true),
    };
    if detail != ContactDetail::default() {
        contact.detail.push(detail);
    }
    Ok(contact)
}

pub fn email(random: &mut Rng, name: &str) -> Text {
    let provider = proper_name(random);
    let tld = pick(random, &["com", "net", "org"]);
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

pub fn languages(random: &mut Rng, locale: &Locale) -> Vec<FormLanguage> {
    let derived = pick(random, &[Conversion::Transliteration, Conversion::Translation]);
    let romanised = match derived {
        Conversion::Translation => "en".into(),
        _ => format_compact!("{}-Latn", locale.language),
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
        entry(Form::Int, derived, romanised, locale.country_name[0]),
        entry(Form::Loc, Conversion::UserInput, locale.language.into(), locale.country_name[1]),
    ]
}

/// EPP gives a contact one flag for all the fields that it lists.
fn disclosure(random: &mut Rng, locale: &Locale) -> Vec<Disclosure> {
    use Disclosed::{AddressInt, AddressLoc, Email, Fax, NameLoc, OrganizationLoc, Phone};
    let choices: [&[Disclosed]; 4] =
        [&[Email], &[Phone, Fax, Email], &[AddressInt, AddressLoc, Phone], Disclosed::ALL];
    let disclose = Some(one_in(random, 4));
    let exists = |field: &&Disclosed| {
        locale.has_local_form() || ![NameLoc, OrganizationLoc, AddressLoc].contains(field)
    };
    let fields = pick(random, &choices).iter().filter(exists);
    fields.map(|field| Disclosure { field: Some(*field), disclose }).collect()
}
