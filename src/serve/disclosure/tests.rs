//! Each expectation is read from the tables of `docs/access.md`.

use super::Field::{self, Country, Id, Name};
use super::{ContactCard, DisclosurePolicy, RedactedRecord};
use crate::model::*;
use crate::serve::access::{Tier, View};
use crate::serve::origin::RoutedResult;
use crate::store::lookup::{LookupResult, Query};

const SPECIAL: Tier = Tier::Special(View::Ca);
const ALL: &str =
    "id roid name org street country Name Org Street Country phone x fax y email firm";

fn policy(tier: Tier, fields: &[Field]) -> DisclosurePolicy<'_> {
    DisclosurePolicy {
        tier,
        registrar: None,
        public_fields: &[],
        web_fields: if tier == Tier::Web { fields } else { &[] },
        legal_person_fields: &[],
        publish_consented: false,
    }
}

fn handle(text: &str) -> Handle {
    Handle::from_text(text).unwrap()
}

fn reasoned() -> Vec<StatusEntry> {
    vec![StatusEntry { reason: Some("reason".into()), ..Status::Ok.into() }]
}

fn provenance() -> Provenance {
    let user = Some(Text::from("user"));
    Provenance {
        registrar: Some(handle("acme")),
        created_by_client: user.clone(),
        updated_by_client: user,
        ..Provenance::default()
    }
}

/// Each value is a word of [`ALL`]. Those of the local form have a capital.
fn contact(withheld: &[Disclosed]) -> Contact {
    let postal = |form, texts: [&str; 4]| {
        let [name, organization, street1, country] = texts.map(|text| Some(text.into()));
        Postal {
            form,
            name,
            organization,
            address: Address { street1, country, ..Address::default() },
        }
    };
    let language = |form| FormLanguage {
        form,
        conversion: None,
        name_language: None,
        organization_language: None,
        address_language: None,
        country_name: Some("land".into()),
    };
    let [email, phone, fax, phone_extension, fax_extension] =
        ["email", "phone", "fax", "x", "y"].map(|text| Some(text.into()));
    let refusal = |field: &Disclosed| Disclosure { field: Some(*field), disclose: Some(false) };
    Contact {
        roid: Some(handle("roid")),
        provenance: provenance(),
        statuses: reasoned(),
        postal: vec![
            postal(Form::Int, ["name", "org", "street", "country"]),
            postal(Form::Loc, ["Name", "Org", "Street", "Country"]),
        ],
        languages: vec![language(Form::Int), language(Form::Loc)],
        contact_points: ContactPoints { email, phone, fax, phone_extension, fax_extension },
        detail: vec![ContactDetail { legal_form: Some("firm".into()), ..ContactDetail::default() }],
        disclosure: withheld.iter().map(refusal).collect(),
        ..Contact::new(handle("id"))
    }
}

/// A domain that has the `contact` as its holder and its tech contact, and another as its admin.
fn disclose(tier: Tier, web_fields: &[Field], contact: Contact, opt_out: bool) -> RedactedRecord {
    let name = DomainName::parse("a.example").unwrap();
    let link = |text, role| ContactLink { contact: handle(text), role: Some(role) };
    let domicile = Some("domicile".into());
    let opt_out = Some(PrivacyFlag(opt_out));
    let domain = Domain {
        registrant: Some(handle("id")),
        contacts: vec![link("id", Role::Tech), link("other", Role::Admin)],
        provenance: provenance(),
        statuses: reasoned(),
        detail: vec![DomainDetail { domicile, opt_out, ..DomainDetail::default() }],
        ..Domain::new(name.clone(), handle("D1"))
    };
    let contacts = vec![Contact::new(handle("other")), contact];
    let found = LookupResult { domain: Some(domain), contacts, ..LookupResult::default() };
    policy(tier, web_fields)
        .disclose(&Query::Domain(name), RoutedResult { found, origin: Default::default() })
}

/// The words of [`ALL`] that a card lacks.
fn hidden(card: &ContactCard) -> String {
    let ContactCard { handle, roid, postal, contact_points, company, .. } = card;
    let text = format!("{:?}", (handle, roid, postal, contact_points, company));
    ALL.split(' ')
        .filter(|word| !text.contains(&format!("\"{word}\"")))
        .collect::<Vec<_>>()
        .join(" ")
}

#[test]
fn each_choice_withholds_its_field_from_all_but_the_special_tier() {
    for (choice, expected) in [
        (Disclosed::NameInt, "name"),
        (Disclosed::NameLoc, "Name"),
        (Disclosed::OrganizationInt, "org firm"),
        (Disclosed::OrganizationLoc, "Org firm"),
        (Disclosed::AddressInt, "street country"),
        (Disclosed::AddressLoc, "Street Country"),
        (Disclosed::Phone, "phone x"),
        (Disclosed::Fax, "fax y"),
        (Disclosed::Email, "email"),
    ] {
        let holder = |tier| disclose(tier, &[], contact(&[choice]), false).cards.remove(0);
        let usual = holder(Tier::Registrar);
        let special = holder(SPECIAL);
        assert_eq!([hidden(&usual), hidden(&special)], [expected, ""], "{choice:?}");
        assert!(!usual.withheld.is_empty() && special.withheld.is_empty(), "{choice:?}");
        assert_eq!([usual.choices.len(), special.choices.len()], [0, 1]);
        let hides_an_address = expected.ends_with("ountry");
        assert_eq!(
            (usual.domicile.is_none(), usual.languages.len() < 2),
            (hides_an_address, hides_an_address)
        );
    }
}

#[test]
fn the_privacy_flag_withholds_the_street_and_the_numbers() {
    for (flag, expected) in [(true, "street Street phone x fax y"), (false, "")] {
        let mut private = contact(&[]);
        private.detail[0].privacy = Some(PrivacyFlag(flag));
        assert_eq!(hidden(&disclose(Tier::Registrar, &[], private, false).cards[0]), expected);
    }
}

#[test]
fn the_public_sees_nothing_and_the_web_only_its_fields() {
    let fields = [Id, Name, Country];
    let holder = |tier| disclose(tier, &fields, contact(&[]), false).cards.remove(0);
    assert_eq!(hidden(&holder(Tier::Public)), ALL);
    let web = holder(Tier::Web);
    assert_eq!(hidden(&web), "org street Org Street phone x fax y email firm");
    assert!(
        web.provenance.registrar.is_none() && web.statuses.is_empty() && web.languages.is_empty()
    );
    let shows = |tier| policy(tier, &fields).shows_contacts();
    assert_eq!([shows(Tier::Public), shows(Tier::Web)], [false, true]);
}

#[test]
fn an_opt_out_withholds_every_contact_from_all_but_the_special_tier() {
    let record = disclose(Tier::Registrar, &[], contact(&[]), true);
    assert!(record.opted_out);
    assert!(
        record.cards.iter().all(|card| hidden(card) == ALL
            && card.withheld.len() == 10
            && card.domicile.is_none())
    );
    let record = disclose(SPECIAL, &[], contact(&[]), true);
    assert!(!record.opted_out && hidden(&record.cards[0]).is_empty());
}

#[test]
fn a_domain_names_its_contacts_only_by_their_cards_and_no_user_or_reason() {
    for (tier, reason) in [(Tier::Registrar, None), (SPECIAL, Some("reason"))] {
        let record = disclose(tier, &[], contact(&[]), false);
        let cards = record.cards.iter().map(|card| {
            (card.role.unwrap(), card.handle.as_deref().unwrap(), card.domicile.is_some())
        });
        assert_eq!(
            cards.collect::<Vec<_>>(),
            [("registrant", "id", true), ("admin", "other", false), ("tech", "id", false)]
        );
        let domain = record.domain.as_ref().unwrap();
        let card = &record.cards[0];
        let text = format!("{domain:?} {:?}", card.provenance);
        assert!(
            ["id", "other", "user", "domicile"]
                .iter()
                .all(|word| !text.contains(&format!("\"{word}\"")))
        );
        assert_eq!(
            [&domain.statuses, &card.statuses].map(|all| all[0].reason.as_deref()),
            [reason; 2]
        );
        assert!(!record.is_of_no_domain);
    }
}

#[test]
fn only_a_registered_caller_may_ask_for_a_contact() {
    let query = Query::Contact("id".into());
    let admits = |tier, query| policy(tier, &[Id]).admit(query).is_ok();
    let tiers = [Tier::Public, Tier::Web, Tier::Registrar, SPECIAL];
    assert_eq!(tiers.map(|tier| admits(tier, &query)), [false, false, true, true]);
    let found =
        LookupResult { contacts: vec![contact(&[Disclosed::Email])], ..LookupResult::default() };
    let record = policy(Tier::Registrar, &[])
        .disclose(&query, RoutedResult { found, origin: Default::default() });
    assert_eq!((hidden(&record.cards[0]).as_str(), record.is_of_no_domain), ("email", false));
}
