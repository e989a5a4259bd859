use std::collections::{BTreeMap, BTreeSet, HashSet};

use super::*;
use crate::model::*;
use crate::store::{
    BlockingConnection, Database, DatabaseOptions, Load, OpenMode, SqliteConnection,
};
use crate::support::findings::Findings;

const WATERMARKS: [&str; 2] = ["2026-12-20T12:00:00Z", "2026-12-21T12:00:00Z"];

fn watermark(day: usize) -> Timestamp {
    Timestamp::from_text(WATERMARKS[day]).unwrap()
}

fn send(domains: u64, day: usize, sink: &mut Sink) {
    let tld = DomainName::parse("example").unwrap();
    let sample = Sample { tld, domains, as_of: watermark(0) };
    if day == 0 { sample.first_day(sink) } else { sample.next_day(sink) }.unwrap();
}

#[derive(Clone, Default, PartialEq)]
struct Registry {
    domains: BTreeMap<String, Domain>,
    hosts: BTreeMap<String, Host>,
    contacts: BTreeMap<String, Contact>,
    registrars: BTreeMap<String, Registrar>,
    reserved: BTreeMap<String, ReservedName>,
    tables: BTreeMap<String, IdnTable>,
}

impl Registry {
    fn after(mut self, domains: u64, day: usize) -> Self {
        let mut seen = HashSet::new();
        macro_rules! put {
            ($map:ident, $object:ident . $key:ident) => {{
                assert!(seen.insert((stringify!($map), $object.$key.to_string())), "{:?}", $object);
                self.$map.insert($object.$key.to_string(), $object.clone());
            }};
        }
        send(domains, day, &mut |change| {
            match change {
                Change::Domain(it) => put!(domains, it.name),
                Change::Host(it) => put!(hosts, it.name),
                Change::Contact(it) => put!(contacts, it.handle),
                Change::Registrar(it) => put!(registrars, it.handle),
                Change::ReservedName(it) => put!(reserved, it.name),
                Change::IdnTable(it) => put!(tables, it.id),
                Change::Deleted(Target::Domain, key) => drop(self.domains.remove(&*key).unwrap()),
                Change::Deleted(_, key) => drop(self.contacts.remove(&*key).unwrap()),
                _ => {}
            }
            Ok(())
        });
        self
    }

    /// ICANN's testing rules, and the limits of RFC 9022's schemas.
    fn check(&self, now: Timestamp) {
        let mut roids = HashSet::new();
        let mut object = |roid: &Handle, provenance: &Provenance| {
            let (id, repository) = roid.split_once('-').unwrap();
            assert!(id.chars().chain(repository.chars()).all(|c| c.is_ascii_alphanumeric()));
            assert!(repository.len() <= 8 && roids.insert(roid.clone()), "{roid}");
            let registrars =
                [&provenance.registrar, &provenance.created_by, &provenance.updated_by];
            assert!(registrars.into_iter().flatten().all(|r| self.registrars.contains_key(&**r)));
            let created = provenance.created_at.unwrap();
            let dates = [provenance.created_at, provenance.updated_at, provenance.transferred_at];
            assert!(dates.iter().flatten().all(|date| (created..now).contains(date)), "{roid}");
        };
        for domain in self.domains.values() {
            object(&domain.roid, &domain.provenance);
            assert!(domain.expires_at.unwrap() > now);
            let contacts = domain.contacts.iter().map(|link| &link.contact);
            assert!(contacts.chain(&domain.registrant).all(|c| self.contacts.contains_key(&**c)));
            assert!(domain.name_servers.iter().all(|ns| self.hosts.contains_key(&*ns.host)));
            assert!(domain.idn_table.iter().all(|id| self.tables.contains_key(&**id)));
            assert_eq!(domain.name_servers.is_empty(), domain.has(Status::Inactive));
            assert!(!domain.has(Status::Ok) || domain.statuses.len() == 1);
            assert_eq!(domain.name.starts_with("xn--"), domain.unicode_name.is_some());
            if let Some(unicode) = &domain.unicode_name {
                assert_eq!(idna::domain_to_ascii_strict(unicode).unwrap(), *domain.name);
            }
        }
        let servers = self.domains.values().flat_map(|domain| &domain.name_servers);
        assert_eq!(servers.map(|ns| &ns.host).collect::<HashSet<_>>().len(), self.hosts.len());
        for (name, host) in &self.hosts {
            object(host.roid.as_ref().unwrap(), &host.provenance);
            assert_eq!(name.ends_with(".example"), !host.addresses.is_empty());
            assert_eq!(name.ends_with(".example"), self.domains.contains_key(&name[4..]));
        }
        for (handle, contact) in &self.contacts {
            object(contact.roid.as_ref().unwrap(), &contact.provenance);
            assert!((3..=16).contains(&handle.len()), "{handle}");
            assert!(format!("{:?}{:?}", contact.postal[0], contact.contact_points).is_ascii());
            let (code, number) =
                contact.contact_points.phone.as_ref().unwrap().split_once('.').unwrap();
            assert!(code.starts_with('+') && number.parse::<u64>().is_ok() && number.len() <= 12);
        }
        for (handle, registrar) in &self.registrars {
            assert!((3..=16).contains(&handle.len()) && registrar.iana_id.is_some());
        }
        for (name, reserved) in &self.reserved {
            let others = reserved.links.iter().map(|link| &link.domain);
            assert!(others.chain(&reserved.original_name).all(|n| self.domains.contains_key(&**n)));
            assert!(!self.domains.contains_key(name));
        }
    }
}

#[test]
fn both_days_keep_the_rules_at_any_size() {
    for size in (0..=10).chain([40, 41, 503, 6000]) {
        let first = Registry::default().after(size, 0);
        assert_eq!(first.domains.len() as u64, size);
        first.check(watermark(0));
        first.after(size, 1).check(watermark(1));
    }
}

#[test]
fn a_small_sample_has_every_status_and_state() {
    let registry = Registry::default().after(25, 0);
    let domains = || registry.domains.values();
    let of_hosts = registry.hosts.values().flat_map(|host| &host.statuses);
    let statuses = domains().flat_map(|d| &d.statuses).chain(of_hosts).map(|entry| entry.status);
    assert!(statuses.collect::<BTreeSet<_>>().iter().eq(Status::ALL));
    let graces = domains().flat_map(|d| &d.grace).map(|entry| entry.status);
    assert!(graces.collect::<BTreeSet<_>>().iter().eq(Grace::ALL));
    let states = registry.reserved.values().map(|name| name.state);
    assert!(states.collect::<BTreeSet<_>>().iter().eq(NameState::ALL));
}

#[test]
fn the_second_day_has_every_kind_of_change_and_keeps_the_first_two_domains() {
    for size in [3, 4, 5, 6, 10, 2000] {
        let old = Registry::default().after(size, 0);
        let new = old.clone().after(size, 1);
        let kept = || old.domains.iter().filter_map(|(k, d)| Some((d, new.domains.get(k)?)));
        assert!(kept().count() < old.domains.len().min(new.domains.len()));
        assert!(kept().any(|(old, new)| old.expires_at < new.expires_at));
        assert!(kept().any(|(old, new)| old.statuses != new.statuses));
        assert!(old.contacts.iter().any(|(k, c)| new.contacts.get(k).is_some_and(|n| n != c)));
        assert!(new.domains.contains_key("xn--bcher-kva.example"));
        let first = &new.domains["noonday.example"];
        assert_eq!((first.ds.len(), first.contacts.len()), (1, 3));
        assert_eq!(&*first.name_servers[0].host, "ns1.noonday.example");
        assert_eq!(new.hosts["ns1.noonday.example"].addresses[0].address.text, "192.0.2.1");
    }
}

#[test]
fn the_same_sample_gives_the_same_registry() {
    let both_days = || Registry::default().after(600, 0).after(600, 1);
    assert!(both_days() == both_days());
}

#[test]
#[ignore = "takes a minute"]
fn ten_million_labels_are_distinct() {
    let hash = |index| xxhash_rust::xxh3::xxh3_64(names::label(index).0.as_bytes());
    let mut hashes: Vec<_> = (0..10_020_000).map(hash).collect();
    hashes.sort_unstable();
    assert!(hashes.windows(2).all(|pair| pair[0] != pair[1]));
}

#[test]
fn both_days_load_with_no_findings_and_take_the_documented_edits() {
    let folder = tempfile::tempdir().unwrap();
    let options =
        DatabaseOptions { base: folder.path(), password: None, timeout: Default::default() };
    let database = Database::parse("sqlite:registry.db", &options).unwrap();
    let findings = Findings::default();
    for (day, set_type) in [SetType::Full, SetType::Differential].into_iter().enumerate() {
        let mut load = Load::begin(&database).unwrap();
        load.fill(|take| {
            send(2000, day, take);
            Ok(())
        })
        .unwrap();
        let header = SetHeader {
            format: "rde".into(),
            set_type,
            tld: DomainName::parse("example").unwrap(),
            as_of: watermark(day),
            day: watermark(day).utc().date_naive(),
            id: day.to_string(),
            revision: 0,
            follows: Vec::new(),
        };
        let deposit = crate::model::SetIdentity::new(header, day.to_string());
        let coverage =
            Coverage { replaces: |it| it.origin == Origin::Deposit, ..Coverage::EVERYTHING };
        load.apply(&deposit, &coverage, &Totals::new(), Default::default(), &findings).unwrap();
        load.commit(&[deposit], &[]).unwrap();
    }
    assert_eq!(findings.summary().lines(), [""; 0]);
    let mut connection =
        SqliteConnection::open(&folder.path().join("registry.db"), OpenMode::Write).unwrap();
    for example in include_str!("../../docs/schema.md").split("```sql").skip(1) {
        let sql = example.split("```").next().unwrap();
        connection.script(&sql.repeat(2)).unwrap();
    }
    for rows in [
        "domain HAVING count(*) = 2000",
        "linked_name WHERE reserved_name = 'high-noon.example'",
        "domain_detail WHERE trademark_name = 'NOONDAY'",
        "contact_detail WHERE accreditation = 'ACC-2026-0001'",
        "registrar_detail WHERE abuse_phone = '+1.2025550199'",
    ] {
        let counts =
            connection.query(&format!("SELECT count(*) FROM {rows}"), &[], |mut row| row.integer());
        assert!(counts.unwrap().iter().any(|count| *count > 0), "{rows}");
    }
}
