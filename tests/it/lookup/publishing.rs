//! What the registry has chosen to publish, and registrars that see only their own.

use fastrand::Rng;
use rustix::process::Signal;
use serde_json::{Value, json};

use super::privacy::{Markers, PLANT, ask, markers, routes};
use crate::rig::eventually;
use crate::rig::front::{Client, Front, PUBLIC, REGISTRAR, TLS, certify, has};
use crate::rig::registry::Engine::Sqlite;
use crate::rig::site::Site;

const ACME: Client = Client::From(11);
const ZENITH: Client = Client::From(12);
const ENTRIES: &str = "[[lookup.registrar]]\nhandle = 'acme'\naddresses = ['127.0.0.11']\n\
                       [[lookup.registrar]]\nhandle = 'zenith'\naddresses = ['127.0.0.12']\n";

/// The words of the settings that publish some markers, the choices that withhold them, the choices
/// that agree to them, and whether the privacy flag withholds them. As `docs/access.md` has it.
const MARKERS: [(&str, &str, &str, &str, bool); 15] = [
    ("MKID MKROID", "id", "", "", false),
    ("MKNAMEINT", "name", "name_int", "name_int", false),
    ("MKNAMELOC", "name", "name_loc", "name_loc", false),
    ("MKORGINT", "organization", "organization_int", "organization_int", false),
    ("MKORGLOC", "organization", "organization_loc", "organization_loc", false),
    (
        "MKLICENCE MKDEPARTMENT MKFORM MKREGISTER",
        "company",
        "organization_int organization_loc",
        "",
        false,
    ),
    ("MKSTREETINT MKFLOOR MKROOM MKCITY MKCODE", "address", "address_int", "address_int", true),
    ("MKSTREETLOC MKFLOOR MKROOM MKCITY MKCODE", "address", "address_loc", "address_loc", true),
    ("MKSTATE", "address state", "address_int", "address_int", true),
    ("MKSTATE", "address state", "address_loc", "address_loc", true),
    ("MKDOMICILE", "address", "address_int address_loc", "", true),
    ("TV", "country", "address_int", "address_int", false),
    ("TV", "country", "address_loc", "address_loc", false),
    ("5550001 5550003", "phone", "phone", "phone", true),
    ("5550002 5550004", "fax", "fax", "fax", true),
];

/// One draw of settings and data.
#[derive(Debug)]
struct Case {
    public: Vec<&'static str>,
    legal: Vec<&'static str>,
    web: Vec<&'static str>,
    refused: Vec<&'static str>,
    agreed: Vec<&'static str>,
    publishes_consented: bool,
    is_legal_person: Option<bool>,
    is_private: bool,
    opts_out: bool,
    contact_sponsor: &'static str,
}

impl Case {
    fn draw(random: &mut Rng) -> Self {
        let mut some = |words: &'static str, one_in| {
            words.split(' ').filter(|_| random.u8(..one_in) == 0).collect::<Vec<_>>()
        };
        let fields = "id name organization company address state country phone fax email";
        let choices = "name_int name_loc organization_int organization_loc address_int address_loc phone fax email";
        let (refused, mut agreed) = (some(choices, 4), some(choices, 2));
        agreed.retain(|choice| !refused.contains(choice));
        Self {
            public: some(fields, 4),
            legal: some(fields, 3),
            web: some(fields, 4),
            refused,
            agreed,
            publishes_consented: random.bool(),
            is_legal_person: random.choice([None, Some(false), Some(true)]).unwrap(),
            is_private: random.u8(..4) == 0,
            opts_out: random.u8(..6) == 0,
            contact_sponsor: random.choice(["acme", "acme", "zenith"]).unwrap(),
        }
    }

    fn apply(&self, site: &Site) {
        let rows = |choices: &[&str], flag| {
            choices
                .iter()
                .map(|it| {
                    format!("INSERT INTO contact_disclosure VALUES ('MKID', '{it}', {flag});")
                })
                .collect::<String>()
        };
        site.sql(&format!(
            "DELETE FROM contact_disclosure; {}{}
             UPDATE contact_detail SET privacy = {}, is_legal_person = {};
             UPDATE domain_detail SET opt_out = {}; UPDATE contact SET registrar = '{}'",
            rows(&self.refused, 0),
            rows(&self.agreed, 1),
            self.is_private,
            json!(self.is_legal_person),
            self.opts_out,
            self.contact_sponsor
        ));
        let lookup = format!(
            "public_fields = {:?}\nlegal_person_fields = {:?}\nweb_fields = {:?}\npublish_consented = {}\n\
             public_searches = true\naccess_log = false\n{ENTRIES}",
            self.public, self.legal, self.web, self.publishes_consented
        );
        site.configure(&Front::settings(&lookup, "rate_limit = false"));
    }

    fn allowed(&self, is_privileged: bool, is_page: bool, is_direct: bool) -> Markers {
        let mut fields = self.public.clone();
        fields.extend(self.legal.iter().filter(|_| self.is_legal_person == Some(true)));
        if is_direct {
            fields.retain(|field| *field == "id");
        } else if is_page {
            fields.extend(&self.web);
        }
        let any = |words: &str, among: &[&str]| words.split(' ').any(|word| among.contains(&word));
        let others = [
            ("MKEMAIL", "email", "email", "email", false),
            ("MKLAND", "", "address_loc", "", false),
        ];
        let shown =
            MARKERS.iter().chain(&others).filter(|(_, words, refusals, consents, is_private)| {
                let is_withheld = any(refusals, &self.refused)
                    || *is_private && self.is_private
                    || self.opts_out && !is_direct;
                let is_agreed =
                    self.publishes_consented && !is_direct && any(consents, &self.agreed);
                !is_withheld && (is_privileged || any(words, &fields) || is_agreed)
            });
        markers(&shown.map(|it| it.0).collect::<Vec<_>>().join(" "))
    }
}

#[test]
fn under_any_settings_and_choices_a_marker_appears_only_where_they_allow() {
    let (site, routes) = (Site::loaded(Sqlite), routes());
    site.sql(PLANT);
    let front = Front::start(&site);
    for seed in 0..16 {
        let case = Case::draw(&mut Rng::with_seed(seed));
        case.apply(&site);
        front.service.signal(Signal::HUP);
        eventually("the reload", || {
            front.service.log().matches("reloaded the").count() > seed as usize
        });
        for (client, name) in
            [(PUBLIC, "public"), (REGISTRAR, "any"), (ACME, "acme"), (ZENITH, "zenith")]
        {
            let sees_contact = name == "any" || name == case.contact_sponsor;
            let sees_through_domain = sees_contact && name != "zenith";
            let mut seen_anywhere = Markers::new();
            for route in &routes {
                let is_direct = route.1.contains("mkid");
                let is_page = ["get", "post"].contains(&route.0)
                    && (route.1.contains("html") || route.1.starts_with("/?"));
                let allowed = case.allowed(
                    if is_direct { sees_contact } else { sees_through_domain },
                    is_page,
                    is_direct,
                );
                let seen = ask(&front, client, route);
                assert!(
                    seen.is_subset(&allowed),
                    "{route:?} leaks {:?} to {name} in {case:?}",
                    &seen - &allowed
                );
                if !is_direct {
                    seen_anywhere.extend(seen);
                }
            }
            // Only the internationalised contact has the country's own name, and no page a ROID.
            let missing = &(&case.allowed(sees_through_domain, true, false) - &seen_anywhere)
                - &markers("MKLAND MKROID");
            assert!(missing.is_empty(), "{name} never sees {missing:?} in {case:?}");
        }
    }
}

#[test]
fn every_dialect_shows_the_published_fields_and_rdap_names_the_rest_as_registered() {
    let site = Site::loaded(Sqlite);
    let front = Front::with(
        &site,
        "public_fields = ['state', 'country']\npublish_consented = true",
        "rate_limit = false",
    );
    has(
        &PUBLIC.whois(front.icann, "alpha.example"),
        &[
            "Registrant Name: REDACTED FOR PRIVACY\n",
            "Registrant State/Province: NW\n",
            "Registrant Country: DE\n",
            "Registrant Email: REDACTED FOR PRIVACY\n",
            "Tech Email: network@example.net\n",
        ],
    );
    has(&PUBLIC.whois(front.nz, "alpha.example"), &["registrant_contact_country: DE (GERMANY)\n"]);
    has(
        &PUBLIC.whois(front.sidn, "alpha.example"),
        &["Registrant:\n   Germany\n", "network@example.net"],
    );
    has(
        &PUBLIC.get(front.http, "/domain/alpha.example").body,
        &["role=\"registrant\"", ">DE<", "role=\"tech\"", ">NZ<"],
    );
    let domain: Value =
        serde_json::from_str(&PUBLIC.get(front.http, "/rdap/domain/alpha.example").body).unwrap();
    assert_eq!(
        domain["entities"][1],
        json!({
            "objectClassName": "entity", "roles": ["registrant"],
            "vcardArray": ["vcard", [["version", {}, "text", "4.0"], ["fn", {}, "text", ""],
                ["adr", {"cc": "DE"}, "text", ["", "", "", "", "NW", "", ""]]]],
        })
    );
    let names =
        domain["redacted"].as_array().unwrap().iter().filter_map(|it| it["name"]["type"].as_str());
    assert_eq!(
        names.collect::<Vec<_>>().join(", "),
        "Registry Registrant ID, Registrant Name, Registrant Organization, Registrant Street, Registrant City, \
         Registrant Postal Code, Registrant Phone, Registrant Fax, Registrant Email, Registry Tech ID, Tech Name, Tech Phone"
    );
}

#[test]
fn a_registrars_addresses_share_its_own_quota_and_its_certificate_shows_only_its_own() {
    let site = Site::loaded(Sqlite);
    let entry = "[[lookup.registrar]]\nhandle = 'acme'\naddresses = ['127.0.0.8/30']\nlimits = { per_day = 2 }";
    site.configure(&Front::settings(entry, ""));
    let front = Front::of(site.command_at("", "serve").env("FAKETIME", "2026-12-14 12:00:00"));
    let status = |from| Client::From(from).get(front.http, "/contact/holder-1").status;
    assert_eq!([8, 9, 10, 2].map(status), [200, 200, 429, 200]);

    certify(&site, "ca", "server", "ca");
    let listed = certify(&site, "ca", "zenith", "ca");
    let fingerprint = listed.rsplit(' ').next().unwrap().trim();
    let front = Front::with(
        &site,
        &format!("[[lookup.registrar]]\nhandle = 'zenith'\nfingerprints = [{fingerprint}]"),
        TLS,
    );
    let status = |handle| {
        Client::Tls(site.folder(), "zenith").get(front.http, &format!("/contact/{handle}")).status
    };
    assert_eq!(["tech-2", "holder-1", "nobody"].map(status), [200, 404, 404]);
}

#[test]
fn entries_that_would_make_a_caller_nobody_or_two_registrars_are_refused() {
    let site = Site::loaded(Sqlite);
    for (entries, code, words) in [
        (ENTRIES.replace("127.0.0.12", "127.0.0.0/24"), 2, "share an address"),
        (ENTRIES.replace("'127.0.0.12'", ""), 2, "neither addresses nor fingerprints"),
        (ENTRIES.to_owned() + "tld = 'exmaple'", 0, "no database has .exmaple"),
        (ENTRIES.replace("zenith", "zenit"), 0, "no registrar has the handle \"zenit\""),
    ] {
        site.configure(&Front::settings(&entries, ""));
        site.run("check --quick").exits(code).says(words);
    }
}
