//! A marker in every personal field, and a walk over every route, dialect, format and tier.

use std::collections::BTreeSet;

use crate::rig::front::{Client, Front, PUBLIC, REGISTRAR, TLS, certify};
use crate::rig::registry::Engine::Sqlite;
use crate::rig::site::Site;

pub const PLANT: &str = "
    DELETE FROM contact_disclosure;
    UPDATE contact SET handle = 'MKID', roid = 'MKROID', email = 'MKEMAIL@example.com', phone = '+1.5550001',
        fax = '+1.5550002', phone_extension = '5550003', fax_extension = '5550004', created_by_client = 'MKUSER'
        WHERE handle = 'holder-1';
    UPDATE contact_postal SET name = 'MKNAME' || form, organization = 'MKORG' || form, street1 = 'MKSTREET' || form,
        street2 = 'MKFLOOR', street3 = 'MKROOM', city = 'MKCITY', state = 'MKSTATE', postal_code = 'MKCODE', country = 'TV';
    INSERT INTO contact_language VALUES ('MKID', 'loc', 'userinput', 'de', 'de', 'de', 'MKLAND');
    INSERT INTO contact_detail VALUES ('MKID', 'MKLICENCE', 0, 'MKDEPARTMENT', 'MKFORM', 'MKREGISTER', NULL);
    INSERT INTO domain_detail (domain, domicile) VALUES ('alpha.example', 'MKDOMICILE');
    INSERT INTO registrar_contact VALUES ('acme', 'MKID', 'admin');
    UPDATE domain SET registrant = 'MKID', updated_by_client = 'MKUSER'; UPDATE domain_contact SET contact = 'MKID';
    UPDATE host SET created_by_client = 'MKUSER'; UPDATE domain_transfer SET requested_by_client = 'MKUSER';
    UPDATE domain_status SET reason = 'MKREASON'; UPDATE domain_grace SET reason = 'MKREASON';
    UPDATE host_status SET reason = 'MKREASON'; UPDATE contact_status SET reason = 'MKREASON'";

const ID: &str = "MKID MKROID";
const NAME: &str = "MKNAMEINT MKNAMELOC";
const ORGANIZATION: &str = "MKORGINT MKORGLOC MKLICENCE MKDEPARTMENT MKFORM MKREGISTER";
const ADDRESS: &str = "MKSTREETINT MKSTREETLOC MKFLOOR MKROOM MKCITY MKSTATE MKCODE MKDOMICILE";
const COUNTRY: &str = "TV MKLAND";
const NUMBERS: &str = "5550001 5550002 5550003 5550004";
const ALL: [&str; 7] = [ID, NAME, ORGANIZATION, ADDRESS, COUNTRY, NUMBERS, "MKEMAIL"];

pub type Markers = BTreeSet<String>;

pub fn markers(text: &str) -> Markers {
    let words = text
        .split(|c: char| !c.is_ascii_alphanumeric())
        .map(|word| word.to_uppercase().replace("TUVALU", "TV"));
    words
        .filter(|word| word.starts_with("MK") || word.starts_with("555000") || word == "TV")
        .collect()
}

/// An interface, and what is asked of it.
pub fn routes() -> Vec<(&'static str, String)> {
    let mut routes = Vec::new();
    let mut add = |interface, list: &[&str]| {
        routes.extend(list.iter().map(|query| (interface, query.to_string())));
    };
    add(
        "icann",
        &["alpha.example", "nameserver ns1.alpha.example", "192.0.2.1", "registrar acme", "MKID"],
    );
    add("nz", &["alpha.example"]);
    for kind in ["whois", "is"] {
        for (format, language) in [("plain", "en"), ("plain", "nl"), ("html", "nl"), ("xml", "en")]
        {
            add("sidn", &[&format!("{kind} alpha.example {format} {language}")]);
            add("get", &[&format!("/{kind}?domain=alpha.example&format={format}&lang={language}")]);
            add(
                "post",
                &[&format!(
                    "/{kind} <{kind}-query><output-format>{format}</output-format><domain>alpha.example</domain></{kind}-query>"
                )],
            );
        }
    }
    add(
        "get",
        &[
            "/rdap/domain/alpha.example",
            "/rdap/nameserver/ns1.alpha.example",
            "/rdap/entity/9990",
            "/rdap/entity/mkid",
            "/rdap/help",
        ],
    );
    add(
        "get",
        &[
            "/rdap/nameservers?ip=192.0.2.1",
            "/rdap/domains?name=alp*",
            "/rdap/domains?nsLdhName=ns1.alpha.example",
            "/rdap/domains?nsIp=192.0.2.1",
            "/rdap/nameservers?name=ns1*",
            "/rdap/entities?fn=Acme*",
            "/rdap/entities?fn=%4DK*",
            "/rdap/entities?handle=%4DKID",
        ],
    );
    add("get", &["/", "/?q=alpha.example", "/?q=www.alpha.example", "/?q=192.0.2.1", "/?q=acme"]);
    let objects = [
        "domain/alpha.example",
        "contact/mkid",
        "host/ns1.alpha.example",
        "host/192.0.2.1",
        "registrar/acme",
    ];
    for object in objects {
        add("get", &[&format!("/ird/{object}")]);
        let contacts = [
            "/contacts",
            "/contacts/registrant",
            "/contacts/admin",
            "/contacts/tech",
            "/contacts/billing",
        ];
        for part in ["", "/registration", "/registrar"]
            .iter()
            .chain(if object.starts_with("domain") { &contacts[..] } else { &[] })
        {
            for format in ["xml", "json", "html", "text"] {
                add("get", &[&format!("/{object}{part}?format={format}")]);
            }
        }
    }
    routes
}

pub fn ask(front: &Front, client: Client, (interface, query): &(&str, String)) -> Markers {
    // RDAP's links repeat the request, which is the only place for a handle in lower case.
    let whole = |reply: crate::rig::front::Reply| reply.head + &reply.body.replace("/mkid", "");
    markers(&match *interface {
        "icann" => client.whois(front.icann, query),
        "nz" => client.whois(front.nz, query),
        "sidn" => client.whois(front.sidn, query),
        "get" => whole(client.get(front.http, query)),
        _ => {
            let (path, body) = query.split_once(' ').unwrap();
            whole(client.http(front.http, &format!("POST {path}"), "", body))
        }
    })
}

#[test]
fn a_marker_appears_exactly_where_the_policy_allows() {
    let site = Site::loaded(Sqlite);
    site.sql(PLANT);
    certify(&site, "ca", "server", "ca");
    let tls = Front::with(&site, &certify(&site, "ca", "agency", "csi"), TLS);
    let (usual, generous) = (
        Front::start(&site),
        Front::with(&site, "web_fields = ['name', 'country', 'email']", "rate_limit = false"),
    );
    let (routes, special) = (routes(), Client::Tls(site.folder(), "agency"));
    // What each route is able to show.
    let capacities: Vec<_> = routes.iter().map(|route| ask(&tls, special, route)).collect();
    assert_eq!(
        capacities.iter().flatten().cloned().collect::<Markers>(),
        markers(&(ALL.join(" ") + " MKREASON"))
    );

    let refuse = |fields: &str| {
        fields
            .split(' ')
            .map(|field| format!("INSERT INTO contact_disclosure VALUES ('MKID', '{field}', 0);"))
            .collect::<String>()
    };
    let choices = [
        (String::new(), String::new()),
        (refuse("name_int name_loc email"), format!("{NAME} MKEMAIL")),
        (refuse("name_loc phone"), "MKNAMELOC 5550001 5550003".into()),
        (refuse("organization_int organization_loc fax"), format!("{ORGANIZATION} 5550002 5550004")),
        (refuse("address_int address_loc"), format!("{ADDRESS} {COUNTRY}")),
        ("UPDATE contact_detail SET privacy = 1".into(), format!("{ADDRESS} {NUMBERS}")),
        ("PRAGMA ignore_check_constraints = 1; INSERT INTO contact_disclosure VALUES ('MKID', 'e-mail', 2)".into(), ALL[1..].join(" ")),
        ("UPDATE domain_detail SET opt_out = 1".into(), ALL.join(" ")),
    ];
    for (choice, withheld) in &choices {
        site.sql(&format!(
            "DELETE FROM contact_disclosure; UPDATE contact_detail SET privacy = 0; {choice}"
        ));
        for (route, capacity) in routes.iter().zip(&capacities) {
            let (is_direct, is_page) = (
                route.1.contains("mkid"),
                ["get", "post"].contains(&route.0)
                    && (route.1.contains("html") || route.1.starts_with("/?")),
            );
            // An opt-out is a domain's, and a contact has its own choices.
            let withheld =
                markers(if is_direct && choice.contains("opt_out") { "" } else { withheld });
            let is_rest = !route.1.contains("whois");
            let web =
                if is_page && !is_direct { format!("{NAME} TV MKEMAIL") } else { String::new() };
            for (front, client, tier) in [
                (&usual, PUBLIC, String::new()),
                (&generous, PUBLIC, web),
                (&usual, REGISTRAR, ALL.join(" ")),
            ] {
                let (allowed, seen) = (&markers(&tier) - &withheld, ask(front, client, route));
                assert!(
                    seen.is_subset(&allowed),
                    "{route:?} leaks {:?} after {choice}",
                    &seen - &allowed
                );
                // SIDN's schema keeps these in an address, which must have a street.
                let excused = markers(
                    if route.1.contains("xml") && !is_rest && withheld.contains("MKFLOOR") {
                        "TV MKORGINT MKDEPARTMENT"
                    } else {
                        ""
                    },
                );
                let missing = &(&(&allowed & capacity) - &seen) - &excused;
                assert!(missing.is_empty(), "{route:?} lacks {missing:?} after {choice}");
            }
        }
    }
    site.sql(&format!(
        "UPDATE contact_detail SET privacy = 1; {}",
        refuse("name_int name_loc email")
    ));
    for (route, capacity) in
        routes.iter().zip(&capacities).filter(|(_, capacity)| !capacity.is_empty())
    {
        assert_eq!(ask(&tls, special, route), *capacity, "{route:?}");
    }
    assert!(
        markers(&usual.service.log()).iter().all(|marker| marker == "MKID"),
        "the log has only what was asked"
    );
}
