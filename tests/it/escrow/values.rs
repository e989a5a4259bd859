//! Values as registries hold them. A deposit, a whois-data set and a look-up read each by one rule.

use std::fs;

use serde_json::json;

use super::{MIXED_HOSTS, registry};
use crate::lookup::rdap::rdap;
use crate::rig::deposit::RDE;
use crate::rig::fixture;
use crate::rig::front::{Front, PUBLIC, REGISTRAR, has};
use crate::rig::registry::Engine::Sqlite;
use crate::rig::site::{Run, Site};

const SHA_256: &str = "0123456789ABCDEF0123456789ABCDEF0123456789ABCDEF0123456789ABCDEF";
const PLAIN_EXPORT: &str = "export --full --plain --out current --date 2027-01-01";

/// The verdict on the deposit that `current_deposit` wrote, on the day of its watermark.
fn verify_current(site: &Site, flags: &str) -> Run {
    site.at("2027-01-01 12:00:00", &format!("verify current --skip-rule host-model {flags}"))
}

/// Adds a contact with that phone number for each text, and a domain that it holds.
fn add_phones(site: &Site, texts: &[String]) {
    let mut sql = String::from("BEGIN;");
    for (at, text) in texts.iter().enumerate() {
        sql += &format!(
            "INSERT INTO contact (handle, roid, registrar, phone) VALUES ('tel-{at}', 'T{at}-EX', 'acme', '{text}');
             INSERT INTO domain (name, roid, registrar, registrant) VALUES ('tel{at}.example', 'DT{at}-EX', 'acme', 'tel-{at}');"
        );
    }
    site.sql(&(sql + "COMMIT"));
}

/// The number that a deposit gives each of those contacts, with any extension after an `x`.
fn deposited_phones(site: &Site, count: usize) -> Vec<String> {
    let deposit = site.current_deposit();
    let phone = |at| {
        let lines = &deposit.objects[&format!("contact tel-{at}")];
        let Some(line) = lines.iter().find(|line| line.contains("/voice ")) else {
            return String::new();
        };
        let number = line.rsplit("] ").next().unwrap();
        match line.split_once("\"x=") {
            Some((_, rest)) => format!("{number}x{}", rest.split('"').next().unwrap()),
            None => number.to_owned(),
        }
    };
    (0..count).map(phone).collect()
}

#[test]
fn a_phone_number_keeps_its_meaning_or_is_left_out() {
    let cases = [
        ("+12025550100", "+1.2025550100"),
        ("+1.2025550100 x12", "+1.2025550100x12"),
        ("+1 (202) 555-0100, Ext. 12", "+1.2025550100x12"),
        ("tel:+1-202-555-0100;ext=12", "+1.2025550100x12"),
        ("＋１ ２０２ ５５５ ０１００", "+1.2025550100"),
        ("1.2025550100", "+1.2025550100"),
        ("+49 (0) 30 23125 000", "+49.3023125000"),
        ("(+49) 030/23125000", "+49.3023125000"),
        ("0049 30 23125-000", "+49.3023125000"),
        ("+442079460000", "+44.2079460000"),
        ("+39 06 0000 0000", "+39.0600000000"),
        ("+39 (0)6 0000 0000", "+39.0600000000"),
        ("+7 800 000-00-00", "+7.8000000000"),
        ("+7 8 495 000-00-00", "+7.4950000000"),
        ("+353 20 910 0000", "+353.209100000"),
        ("(202) 555-0100", ""),
        ("030 23125000", ""),
        ("212.5550100", ""),
        ("+1 202 555 0100 12", ""),
        ("+44 20 7946 0000/1", ""),
        ("+1 202 555 0100 or 0101", ""),
    ];
    let site = registry(Sqlite, "");
    add_phones(&site, &cases.map(|(text, _)| text.to_owned()));
    let deposited = deposited_phones(&site, cases.len());
    let front = Front::start(&site);
    let set = site.current();
    for (at, (text, expected)) in cases.into_iter().enumerate() {
        assert_eq!(deposited[at], expected, "{text}");
        // The other two have room for a text that cannot be read.
        let shown = if expected.is_empty() { text } else { expected };
        has(&set.objects[&format!("C-tel-{at}")], &[&format!("<phone>{shown}</phone>")]);
        let entity = rdap(REGISTRAR, &front, &format!("entity/tel-{at}"), 200);
        has(&entity.to_string(), &[&format!("{}\"", shown.replace('x', ";ext="))]);
    }
}

#[test]
fn any_way_of_writing_a_number_gives_that_number() {
    // Ranges that are set aside for fiction, each with its country's trunk prefix.
    let ranges = [
        ("1", "20255501", ""),
        ("44", "20794600", "0"),
        ("49", "30231250", "0"),
        ("61", "2555000", "0"),
        ("33", "1990000", "0"),
    ];
    let mut random = fastrand::Rng::with_seed(21);
    let mut texts = Vec::new();
    let mut expected = Vec::new();
    for _ in 0..300 {
        let (code, start, trunk) = random.choice(ranges).unwrap();
        let national = format!("{start}{:02}", random.u8(..100));
        let mut text = format!("{}{code}", random.choice(["+", "+ ", "00"]).unwrap());
        text += random.choice(["", " ", "-", "\u{a0}"]).unwrap();
        if !trunk.is_empty() {
            text += random.choice(["", "(0)", "(0) ", trunk]).unwrap();
        }
        for digit in national.chars() {
            text.push(digit);
            text += random.choice(["", "", "", " ", "-", "\u{2013}"]).unwrap();
        }
        let mut number = format!("+{code}.{national}");
        if random.bool() {
            let extension = random.u16(..1000);
            text += &format!("{}{extension}", random.choice(["x", " X ", " ext ", " #"]).unwrap());
            number += &format!("x{extension}");
        }
        texts.push(text);
        expected.push(number);
    }
    let site = registry(Sqlite, "");
    add_phones(&site, &texts);
    for (at, number) in deposited_phones(&site, texts.len()).iter().enumerate() {
        assert_eq!(*number, expected[at], "{}", texts[at]);
    }
}

#[test]
fn a_digest_or_a_key_as_tools_print_it_is_the_same_in_a_deposit_and_in_rdap() {
    let site = registry(Sqlite, "");
    let pairs: Vec<&str> = (0..64).step_by(2).map(|at| &SHA_256[at..at + 2]).collect();
    let spellings = [
        format!("{} {}", &SHA_256[..56], &SHA_256[56..]),
        pairs.join(":"),
        format!("\\x{SHA_256}\n"),
        format!("3 13 2 {SHA_256}"),
        // Of another record, so it cannot be read.
        format!("9 13 2 {SHA_256}"),
    ];
    for (tag, digest) in spellings.iter().enumerate() {
        site.sql(&format!(
            "INSERT INTO domain_ds (domain, key_tag, algorithm, digest_type, digest)
             VALUES ('alpha.example', {tag}, 13, 2, '{digest}')"
        ));
    }
    site.sql("UPDATE domain_key SET public_key = 'CAcG BQQD AgE'");
    let deposit = site.current_deposit();
    assert_eq!(deposit.text(&format!("count(//~digest[. = '{SHA_256}'])")), "5");
    assert_eq!(deposit.text("count(//~digest)"), "5");
    assert_eq!(deposit.text("//~domain[2]//~pubKey"), "CAcGBQQDAgE=");

    let front = Front::start(&site);
    let alpha = rdap(PUBLIC, &front, "domain/alpha.example", 200);
    assert_eq!(alpha["secureDNS"].to_string().matches(&format!("\"{SHA_256}\"")).count(), 5);
    let beta = rdap(PUBLIC, &front, "domain/beta.example", 200);
    assert_eq!(beta["secureDNS"]["keyData"][0]["publicKey"], "CAcGBQQDAgE=");
}

#[test]
fn other_values_that_can_be_read_are_kept_and_no_code_is_cut() {
    let site = registry(Sqlite, "");
    let street = "Long Road ".repeat(30);
    site.sql(&format!(
        "PRAGMA ignore_check_constraints = 1;
         UPDATE contact_postal SET country = 'nzl', postal_code = '6011                ', street1 = '{street}' WHERE contact = 'tech-2';
         UPDATE contact_postal SET country = 'Germany', postal_code = '50667 (behind the station)' WHERE contact = 'holder-1';
         UPDATE domain_status SET language = 'fr_CA' WHERE domain = 'alpha.example';
         UPDATE domain_contact SET role = 'main' WHERE role = 'billing';
         UPDATE registrar SET status = 'Active', url = ' https://example.com/100%?a[]=1', whois_server = 'whois://Whois.example.com:43/';
         UPDATE registrar_postal SET country = 'United States';
         UPDATE domain SET unicode_name = 'BÜCHER.example' WHERE name LIKE 'xn--%';
         UPDATE contact SET email = ' a@example.com ';
         INSERT INTO host_address VALUES ('ns.example.net', '::')"
    ));
    let deposit = site.current_deposit();
    for (path, expected) in [
        ("//~contact[~id='tech-2']//~cc", "NZ"),
        ("//~contact[~id='tech-2']//~pc", "6011"),
        (
            "concat(//~contact[~id='tech-2']//~street[1], ' ', //~contact[~id='tech-2']//~street[2], ' ')",
            &street,
        ),
        ("//~contact[~id='holder-1']//~cc", "DE"),
        ("count(//~contact[~id='holder-1']//~pc)", "0"),
        ("//~domain/~status/@lang", "fr-CA"),
        ("//~domain/~contact[not(@type)]", "tech-2"),
        ("//~registrar/~status", "ok"),
        ("//~registrar/~url", "https://example.com/100%25?a%5B%5D=1"),
        ("//~whoisInfo/~name", "whois.example.com"),
        ("//~host/~addr", "::0"),
        ("//~registrar//~cc", "US"),
        ("//~domain/~uName", "bücher.example"),
        ("//~contact/~email", "a@example.com"),
    ] {
        assert_eq!(deposit.text(path), expected, "{path}");
    }
    let front = Front::start(&site);
    has(
        &REGISTRAR.whois(front.icann, "alpha.example"),
        &["Registrant Country: DE", "Tech Country: NZ"],
    );
    assert_eq!(site.current().text("id('C-tech-2')/country/@cc"), "NZ");
}

#[test]
fn what_the_database_does_not_say_is_derived_alike_for_a_deposit_and_for_rdap() {
    let site = registry(Sqlite, "");
    site.sql(
        "DELETE FROM domain_status; DELETE FROM host_status; DELETE FROM contact_status;
         INSERT INTO domain_grace (domain, status) VALUES ('beta.example', 'redemptionPeriod');
         UPDATE domain SET unicode_name = NULL; UPDATE reserved_name SET unicode_name = 'other.example';
         UPDATE registrar SET iana_id = 0 WHERE handle = 'zenith'",
    );
    let deposit = site.current_deposit();
    let front = Front::start(&site);
    // RFC 5731, section 2.3, and RFC 3915, section 3.1. RDAP's words are those of RFC 8056.
    for (object, path, epp, word) in [
        ("domain[~name='alpha.example']", "domain/alpha.example", "ok", "active"),
        ("domain[~name='beta.example']", "domain/beta.example", "pendingDelete", "pending delete"),
        ("domain[~roid='D3-EX']", "domain/xn--bcher-kva.example", "inactive", "inactive"),
        ("host[~roid='H2-EX']", "nameserver/ns.example.net", "ok", "active"),
        ("contact[~id='tech-2']", "entity/tech-2", "ok", "active"),
    ] {
        assert_eq!(deposit.text(&format!("//~{object}/~status/@s")), epp);
        assert_eq!(rdap(REGISTRAR, &front, path, 200)["status"][0], word, "{path}");
    }
    assert_eq!(
        deposit.text("concat(//~domain/~uName, ' ', //~NNDN/~uName)"),
        "bücher.example bächer.example"
    );
    assert_eq!(deposit.text("count(//~gurid)"), "1");
    assert_eq!(rdap(PUBLIC, &front, "entity/zenith", 200)["publicIds"], json!(null));
}

#[test]
fn a_value_that_fits_the_schema_and_breaks_its_rfc_is_a_finding() {
    let site = Site::new(Sqlite);
    let sound = fs::read_to_string(fixture("full.xml")).unwrap();
    let verify = |old: &str, new: &str, rules: &str| {
        assert!(sound.contains(old), "{old}");
        site.write("in.xml", sound.replacen(old, new, 1));
        site.run(&format!("verify in.xml --skip-rule host-model,menu --rules {rules}"))
    };
    for (old, new, words) in [
        ("digestType>2", "digestType>4", "rde-07 DNSSEC: domain alpha.example: the digest"),
        ("digestType>2", "digestType>1", "has 64 digits, and one of type 1 has 40"),
        ("protocol>3", "protocol>2", "rde-07 DNSSEC: domain alpha.example: a DNS key"),
        (">bücher.example", ">bucher.example", "rde-07 U-label"),
        (">Koeln", ">Köln", "rde-09 postal form: contact holder-1"),
        (">Montreal", ">Montréal", "rde-10 postal form: registrar acme"),
    ] {
        verify(old, new, "rfc").exits(1).says(words);
    }
    verify("digestType>2", "digestType>200", "icann").exits(0);
    verify(">bücher.example", ">BÜCHER.example.", "icann").exits(0);
    for email in ["ada@jäätis.example.com", "äda@example.com"] {
        verify("holder@example.com", email, "icann").exits(1).says("rde-09 email");
        verify("holder@example.com", email, "rfc").exits(0);
    }

    let site = registry(Sqlite, "");
    site.sql("UPDATE domain_ds SET digest_type = 4; UPDATE contact_postal SET city = 'Köln' WHERE contact = 'holder-1'");
    site.ok(PLAIN_EXPORT).says("rde-07 DNSSEC").says("rde-09 postal form: contact holder-1");
}

#[test]
fn under_icanns_rules_the_domain_of_an_e_mail_address_is_in_a_labels() {
    let site = registry(Sqlite, "");
    site.sql("UPDATE contact SET email = 'Ada@jäätis.example.com'; UPDATE registrar SET email = 'Ada@jäätis.example.com'");
    // The A-label is the one that Python's codec gives.
    assert_eq!(
        site.current_deposit().text("count(//~email[. = 'Ada@xn--jtis-loaa.example.com'])"),
        "4"
    );
    verify_current(&site, "").exits(0);
    site.configure(&format!("{RDE}{MIXED_HOSTS}rules = 'rfc'\nstrict = true"));
    assert_eq!(site.current_deposit().text("count(//~email[. = 'Ada@jäätis.example.com'])"), "4");
}

#[test]
fn an_int_form_that_is_not_ascii_becomes_the_free_loc_form_and_stays_withheld() {
    let site = registry(Sqlite, "");
    site.sql(
        "UPDATE contact_postal SET name = 'Søren', organization = 'Visible' WHERE contact = 'tech-2';
         INSERT INTO contact_disclosure VALUES ('tech-2', 'name_int', 0);
         UPDATE registrar_postal SET city = 'Fryslân' WHERE registrar = 'zenith'",
    );
    let deposit = site.current_deposit();
    assert_eq!(deposit.text("//~postalInfo[~name='Søren']/@type"), "loc");
    assert_eq!(deposit.text("//~postalInfo[.//~city='Fryslân']/@type"), "loc");
    verify_current(&site, "").exits(0);

    let restored = Site::new(Sqlite);
    restored.write("in.xml", &deposit.xml);
    restored.ok("import in.xml --allow-future");
    for site in [&site, &restored] {
        let answer = REGISTRAR.get(Front::start(site).http, "/contact/tech-2").body;
        has(&answer, &["type=\"loc\"", "Visible"]);
        assert!(!answer.contains("Søren"), "{answer}");
    }
}

#[test]
fn a_name_whose_labels_are_each_valid_is_good_and_is_found() {
    let site = registry(Sqlite, "tld = 'xn--mgbh0fb'");
    site.sql(
        "UPDATE domain SET name = '24shop.xn--mgbh0fb', unicode_name = '24shop.مثال' WHERE name = 'alpha.example';
         UPDATE host SET name = '1.24shop.xn--mgbh0fb' WHERE roid = 'H1-EX';
         UPDATE domain_nameserver SET host = '1.24shop.xn--mgbh0fb' WHERE host = 'ns1.alpha.example';
         UPDATE zone SET name = 'xn--mgbh0fb'; DELETE FROM domain WHERE name LIKE '%.example';
         UPDATE contact SET email = 'ada@24shop.مثال';
         UPDATE idn_table SET url = 'https://24shop.xn--mgbh0fb/'; UPDATE idn_table_zone SET zone = 'xn--mgbh0fb';
         UPDATE registrar SET url = 'https://24shop.xn--mgbh0fb/', whois_server = '24shop.مثال'",
    );
    let deposit = site.current_deposit();
    assert_eq!(
        deposit.text("concat(//~uName, ' ', //~contact/~email)"),
        "24shop.مثال ada@24shop.xn--mgbh0fb"
    );
    verify_current(&site, "").exits(0);

    let front = Front::start(&site);
    let escaped = "24shop.%D9%85%D8%AB%D8%A7%D9%84";
    let domain = rdap(PUBLIC, &front, &format!("domain/{escaped}"), 200);
    assert_eq!(domain["unicodeName"], "24shop.مثال");
    assert_eq!(domain["entities"][0]["links"][1]["href"], "https://24shop.xn--mgbh0fb/");
    rdap(PUBLIC, &front, &format!("nameserver/1.{escaped}"), 200);
    has(&PUBLIC.whois(front.icann, "24SHOP.مثال"), &["D1-EX", "WHOIS Server: 24shop.xn--mgbh0fb"]);
    has(&PUBLIC.get(front.http, &format!("/?q=https://{escaped}/page")).body, &["Acme Names"]);

    // Today's rules let no right-to-left label begin with a digit. This one is from Python's Punycode.
    site.sql("UPDATE domain SET name = 'xn--1-zmcl5hc.xn--mgbh0fb'");
    has(&PUBLIC.whois(front.icann, "1مثال.مثال"), &["D1-EX"]);
    has(&PUBLIC.whois(front.icann, "2مثال.مثال"), &["Error"]);
}
