//! However a database spells its keys, an export and a look-up give each refusal to the same object.
//!
//! The model normalises nothing. It decides whose a row is, and then picks a spelling that says so.

use fastrand::Rng;

use crate::rig::eventually;
use crate::rig::front::{Front, REGISTRAR};
use crate::rig::registry::Engine;
use crate::rig::site::Site;

const HOLDERS: u32 = 60;
const PADDING: [&str; 7] = [" ", "   ", "\t", "\n", "\r\n", "\x0c", " \t "];
/// These are part of a handle, and so make it another.
const NO_PADDING: [&str; 3] = ["\u{a0}", "\u{3000}", "\x0b"];

/// A domain and its registrant, as the registry means them.
struct Holder {
    number: u32,
    refuses_email: bool,
    is_private: bool,
    has_opted_out: bool,
    /// The contact's own row is in normal form, or spelled just as the reference to it.
    is_within_reach: bool,
}

/// The SQL types of the columns that hold keys.
struct Columns {
    has_numeric_handles: bool,
    registrant: &'static str,
    handle: &'static str,
    disclosure: &'static str,
    detail: &'static str,
    names: &'static str,
}

const OWN_COLUMNS: Columns = Columns {
    has_numeric_handles: false,
    registrant: "text",
    handle: "text",
    disclosure: "text",
    detail: "text",
    names: "text",
};

struct Generator {
    engine: Engine,
    random: Rng,
}

impl Generator {
    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())].clone()
    }

    fn columns(&mut self, has_numeric_handles: bool) -> Columns {
        let texts: &[&str] = match self.engine {
            Engine::Sqlite => &["text", "", "text COLLATE NOCASE", "text COLLATE RTRIM"],
            Engine::Postgres => &["text", "char(40)", "varchar(40)"],
            Engine::Mariadb => &[
                "varchar(40) CHARACTER SET utf8mb4",
                "char(40) CHARACTER SET utf8mb4",
                "varchar(40) COLLATE utf8mb4_nopad_bin",
                "varbinary(60)",
                "binary(60)",
            ],
        };
        let mut handles = texts.to_vec();
        if has_numeric_handles {
            handles.extend(["integer"; 2]);
        }
        Columns {
            has_numeric_handles,
            registrant: self.pick(&handles),
            handle: self.pick(&handles),
            disclosure: self.pick(&handles),
            detail: self.pick(&handles),
            names: self.pick(texts),
        }
    }

    /// In hexadecimal, since the engines' clients change line ends.
    fn text(&self, text: &str) -> String {
        let digits = hex::encode(text);
        match self.engine {
            Engine::Sqlite => format!("CAST(X'{digits}' AS TEXT)"),
            Engine::Postgres => format!("convert_from('\\x{digits}', 'UTF8')"),
            Engine::Mariadb => format!("_utf8mb4 X'{digits}'"),
        }
    }

    fn padded(&mut self, key: &str, padding: &[&str]) -> String {
        let (before, after) = (self.pick(padding), self.pick(padding));
        self.pick(&[
            format!("{before}{key}"),
            format!("{key}{after}"),
            format!("{before}{key}{after}"),
        ])
    }

    /// The SQL for a spelling of the handle, in a column of that type.
    fn same_handle(&mut self, handle: &str, column: &str) -> String {
        let may_be_number = column.is_empty() && handle.parse::<u32>().is_ok();
        if column == "integer" || may_be_number && self.random.bool() {
            return handle.to_owned();
        }
        let padded = self.padded(handle, &PADDING);
        let spelling = self.pick(&[handle, &padded]);
        self.text(spelling)
    }

    /// The SQL for a handle that is nobody's, though a database may take it for this one.
    fn other_handle(&mut self, handle: &str, column: &str) -> String {
        if column == "integer" {
            return format!("-{handle}");
        }
        let is_number = handle.parse::<u32>().is_ok();
        let similar = if is_number { format!("0{handle}") } else { handle.to_uppercase() };
        let padded = self.padded(handle, &NO_PADDING);
        let spelling = self.pick(&[similar, padded]);
        self.text(&spelling)
    }

    fn same_name(&mut self, unicode: &str) -> String {
        let mut name = self.pick(&[unicode.to_owned(), idna::domain_to_ascii(unicode).unwrap()]);
        match self.random.u8(..7) {
            0 => name = name.to_uppercase(),
            1 => name.push('.'),
            2 => name = name.replace('.', "\u{3002}"),
            3 => name = name.replace('x', "\u{ff58}").replace("\u{ff58}n--", "xn--"),
            4 => name = self.padded(&name, &PADDING),
            5 => name = self.padded(&name, &NO_PADDING),
            _ => {}
        }
        self.text(&name)
    }

    /// Invents a holder, and adds its rows to `sql`. The tables' names begin with `prefix`.
    fn holder(&mut self, number: u32, columns: &Columns, prefix: &str, sql: &mut String) -> Holder {
        let handle = if columns.has_numeric_handles {
            number.to_string()
        } else {
            format!("holder{number}")
        };
        let reference = self.same_handle(&handle, columns.registrant);
        let is_copied = columns.handle == columns.registrant && self.random.bool();
        let own =
            if is_copied { reference.clone() } else { self.same_handle(&handle, columns.handle) };
        let holder = Holder {
            number,
            refuses_email: self.random.bool(),
            is_private: self.random.bool(),
            has_opted_out: self.random.u8(..4) == 0,
            is_within_reach: is_copied || own == handle || own == self.text(&handle),
        };
        let mut choice = |is_refusal: bool, column: &str| {
            if is_refusal || self.random.bool() {
                (self.same_handle(&handle, column), is_refusal)
            } else {
                (self.other_handle(&handle, column), true)
            }
        };
        let (chooser, refuses) = choice(holder.refuses_email, columns.disclosure);
        let (detailed, privacy) = choice(holder.is_private, columns.detail);
        let name = idna::domain_to_ascii(&holder.name()).unwrap();
        let domain = self.same_name(&holder.name());
        *sql += &format!(
            "INSERT INTO {prefix}contact (handle, registrar, email, phone)
                 VALUES ({own}, 'acme', '{}', '{}');
             INSERT INTO {prefix}domain (name, roid, registrar, registrant)
                 VALUES ('{name}', 'D{number}-EX', 'acme', {reference});
             INSERT INTO {prefix}contact_disclosure VALUES ({chooser}, 'email', {});
             INSERT INTO {prefix}contact_detail (contact, privacy) VALUES ({detailed}, {privacy});
             INSERT INTO {prefix}domain_detail (domain, opt_out) VALUES ({domain}, {});\n",
            holder.email(),
            holder.phone(),
            !refuses,
            holder.has_opted_out
        );
        holder
    }

    /// Fills the registry, and compares its deposit and its answers with the model.
    fn try_on(&mut self, site: &Site, columns: &Columns, prefix: &str, case: &str) {
        // As after a restore or an edit by hand, our foreign keys have not been checked.
        let mut sql = String::from(match self.engine {
            Engine::Sqlite => "PRAGMA foreign_keys = OFF; BEGIN;",
            Engine::Postgres => "SET session_replication_role = replica; BEGIN;",
            Engine::Mariadb => "SET foreign_key_checks = 0; BEGIN;",
        });
        let holders: Vec<_> = (1000..1000 + HOLDERS)
            .map(|number| self.holder(number, columns, prefix, &mut sql))
            .collect();
        site.sql(&format!("{sql} COMMIT"));
        let deposit = site.rendered_from(&site.registry.url(), "rde");
        let front = Front::start(site);
        for holder in holders {
            holder.compare(&deposit, &front, &format!("{case}, holder {}", holder.number));
        }
    }
}

impl Holder {
    fn name(&self) -> String {
        let word = if self.number.is_multiple_of(2) { "bücher" } else { "books" };
        format!("{word}{}.example", self.number)
    }

    fn email(&self) -> String {
        format!("mail{}@example.com", self.number)
    }

    fn phone(&self) -> String {
        format!("+1.202555{}", self.number)
    }

    fn compare(&self, deposit: &str, front: &Front, case: &str) {
        let mut contacts = deposit.split("</rdeContact:contact>");
        let deposited = contacts.find(|contact| contact.contains(&self.email())).expect(case);
        let is_refused = deposited.contains("disclose flag=\"0\"");
        assert_eq!(is_refused, self.refuses_email, "{case}: {deposited}");

        let name = idna::domain_to_ascii(&self.name()).unwrap();
        let answer = REGISTRAR.get(front.http, &format!("/rdap/domain/{name}"));
        assert_eq!(answer.status, 200, "{case}: {}", answer.body);
        let by_handle = [format!("holder{}", self.number), self.number.to_string()]
            .map(|handle| REGISTRAR.get(front.http, &format!("/rdap/entity/{handle}")).body)
            .concat();
        for (value, is_withheld) in [(self.email(), is_refused), (self.phone(), self.is_private)] {
            assert!(
                !(is_withheld && by_handle.contains(&value)),
                "{case}: its handle leaks {value}"
            );
            if is_withheld || self.has_opted_out {
                assert!(!answer.body.contains(&value), "{case}: its domain leaks {value}");
            } else if self.is_within_reach {
                assert!(answer.body.contains(&value), "{case}: its domain lacks {value}");
            }
        }
    }
}

/// Puts views over empty tables of an operator's in the place of what is there.
fn make_views(site: &Site, engine: Engine, columns: &Columns, prefix: &str, replaced: &str) {
    let Columns { registrant, handle, disclosure, detail, names, .. } = columns;
    let relations = [
        ("contact_disclosure", format!("contact {disclosure}, field text, disclose boolean")),
        ("contact_detail", format!("contact {detail}, privacy boolean")),
        ("domain_detail", format!("domain {names}, opt_out boolean")),
        ("contact", format!("handle {handle}, registrar text, email text, phone text")),
        ("domain", format!("name text, roid text, registrar text, registrant {registrant}")),
    ];
    let cascade = if engine == Engine::Postgres { "CASCADE" } else { "" };
    let mut sql = String::from("DROP TABLE IF EXISTS noonday_schema;");
    if engine == Engine::Mariadb {
        sql += "SET foreign_key_checks = 0;";
    }
    for (name, columns) in relations {
        sql += &format!(
            "DROP {replaced} {name} {cascade}; CREATE TABLE {prefix}{name} ({columns});
             CREATE VIEW {name} AS SELECT * FROM {prefix}{name};"
        );
    }
    site.sql(&sql);
}

fn both_read_alike(engine: Engine) {
    let seeds = std::env::var("NOONDAY_SPELLING_SEEDS").map_or(4, |count| count.parse().unwrap());
    let site = Site::loaded(engine);
    let mut generator = Generator { engine, random: Rng::with_seed(0) };
    generator.try_on(&site, &OWN_COLUMNS, "", "our own tables");
    for seed in 1..=seeds {
        generator.random.seed(seed);
        let columns = generator.columns(seed % 2 == 0);
        let prefix = format!("seed{seed}_");
        make_views(&site, engine, &columns, &prefix, if seed == 1 { "TABLE" } else { "VIEW" });
        generator.try_on(&site, &columns, &prefix, &format!("seed {seed}"));
    }
}

#[test]
fn an_export_and_a_look_up_read_sqlite_alike() {
    both_read_alike(Engine::Sqlite);
}

#[test]
fn an_export_and_a_look_up_read_postgresql_alike() {
    both_read_alike(Engine::Postgres);
}

#[test]
fn an_export_and_a_look_up_read_mariadb_alike() {
    both_read_alike(Engine::Mariadb);
}

#[test]
fn a_running_server_follows_a_refusal_under_a_padded_key() {
    let site = Site::loaded(Engine::Sqlite);
    site.sql("DELETE FROM contact_disclosure; UPDATE contact_postal SET street1 = 'Secret Lane'");
    let front = Front::start(&site);
    let is_shown =
        || REGISTRAR.get(front.http, "/rdap/entity/holder-1").body.contains("Secret Lane");
    assert!(is_shown());
    site.sql(
        "PRAGMA foreign_keys = OFF;
         INSERT INTO contact_disclosure VALUES ('holder-1 ', 'address_int', 0), ('holder-1 ', 'address_loc', 0)",
    );
    eventually("the refusal to apply", || !is_shown());
    site.sql("DELETE FROM contact_disclosure");
    eventually("the refusal to end", is_shown);
}

#[test]
fn no_contact_is_shown_while_the_choices_cannot_be_read_whole() {
    let site = Site::loaded(Engine::Postgres);
    site.sql(
        "DROP TABLE noonday_schema, contact_detail;
         CREATE TABLE flags (handle text, flag text); INSERT INTO flags VALUES ('holder-1 ', 'perhaps');
         CREATE VIEW contact_detail AS SELECT handle AS contact, flag::boolean AS privacy FROM flags",
    );
    let front = Front::start(&site);
    let answer = || REGISTRAR.whois(front.icann, "alpha.example");
    let withheld = answer();
    assert!(withheld.contains("D1-EX") && !withheld.contains("Domain Holder"), "{withheld}");
    assert!(front.service.log().contains("cannot read the holders' choices"));
    site.sql("UPDATE flags SET flag = 'false'");
    eventually("contacts to be shown", || answer().contains("Domain Holder"));
}

#[test]
fn a_running_server_follows_a_view_of_refusals_that_is_added() {
    for engine in [Engine::Sqlite, Engine::Postgres] {
        let site = Site::loaded(engine);
        site.sql(
            "DROP TABLE noonday_schema; DROP TABLE contact_disclosure;
             UPDATE contact SET phone = '+1.5550177' WHERE handle = 'holder-1'",
        );
        let front = Front::start(&site);
        let answer = || REGISTRAR.get(front.http, "/rdap/entity/holder-1").body;
        assert!(answer().contains("5550177"));
        site.sql(
            "CREATE VIEW contact_disclosure AS SELECT handle AS contact,
             CAST('phone' AS text) AS field, false AS disclose FROM contact",
        );
        eventually("the refusal to apply", || !answer().contains("5550177"));
        assert!(answer().contains("Domain Holder"));
    }
}

#[test]
fn check_says_that_a_misspelt_privacy_column_stops_look_ups_of_contacts() {
    let site = Site::loaded(Engine::Sqlite);
    site.sql("DROP TABLE noonday_schema; ALTER TABLE domain_detail RENAME opt_out TO optout");
    let front = Front::start(&site);
    assert_eq!(REGISTRAR.get(front.http, "/rdap/domain/alpha.example").status, 503);
    site.ok("check --quick").says("domain_detail.opt_out is missing, so look-ups that show");
}
