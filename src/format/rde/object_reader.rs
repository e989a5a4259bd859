//! From an object's element to the sink and the rules. Both models of a deposit go this way.

use anyhow::Result;

use super::output::Output;
use super::rules::{RuleChecker, SCHEMA, id_of};
use super::used_keys::{Keyed, UsedKeys};
use super::{parse, parse_zone};
use crate::format::Purpose;
use crate::format::xml::Element;
use crate::model::{
    Change, Domain, DomainName, Handle, Host, LeftOut, Namesake, ObjectKind, Target, Text,
};
use crate::snapshot::KeySet;

/// An object that is still to be parsed.
pub struct Candidate<'a> {
    pub kind: ObjectKind,
    pub element: Element<'a>,
    /// Whether the schemas have found nothing wrong in it. What they have is not reported twice.
    pub is_valid: bool,
    pub is_csv: bool,
    /// A domain's name servers that only the copy can name, by position and in that order.
    pub hosts_by_roid: &'a [(u32, Handle)],
    /// Those that it gives by ROID too, and whose names the deposit has.
    pub host_roids: &'a [(DomainName, Handle)],
    /// All that the deposit says of it.
    pub text: &'a dyn Fn() -> String,
}

/// Reads the objects and the deletions of one deposit.
pub struct ObjectReader<'a, 's> {
    pub output: Output<'a, 's>,
    /// Only a verifier has them.
    pub rules: Option<RuleChecker<'a>>,
    /// Only a salvage has them.
    keys: Option<UsedKeys>,
    /// The names of the hosts so far.
    hosts: KeySet,
}

/// What messages call an object.
pub fn name_of(element: Element<'_>) -> &str {
    let key = ["id", "aName", "name"].into_iter().find_map(|name| element.child(name));
    key.map_or("", Element::text)
}

/// Why an object cannot be read, if it cannot. This reports nothing.
pub fn try_parsing(kind: ObjectKind, element: Element) -> Result<()> {
    let faults = &mut Vec::new();
    match kind {
        ObjectKind::Domain => parse::domain(element, faults).map(drop),
        ObjectKind::Host => parse::host(element, faults).map(drop),
        ObjectKind::Contact => parse::contact(element, faults, &mut |_| ()).map(drop),
        ObjectKind::Registrar => parse::registrar(element, faults).map(drop),
        ObjectKind::ReservedName => parse_zone::reserved_name(element, faults).map(drop),
        ObjectKind::IdnTable => parse_zone::idn_table(element).map(drop),
    }
}

impl<'a, 's> ObjectReader<'a, 's> {
    pub fn new(output: Output<'a, 's>) -> Self {
        Self {
            rules: (output.purpose == Purpose::Verify).then(|| RuleChecker::new(output.findings)),
            keys: (output.purpose == Purpose::Salvage).then(UsedKeys::default),
            hosts: KeySet::default(),
            output,
        }
    }

    /// Hands an object on, and says whether it could be read.
    pub fn object(&mut self, candidate: &Candidate) -> Result<bool> {
        let element = candidate.element;
        let faults = &mut Vec::new();
        match candidate.kind {
            ObjectKind::Domain => {
                let domain = self.admit(candidate, parse::domain(element, faults), faults)?;
                let Some(domain) = domain else { return Ok(false) };
                self.take_domain(domain, candidate)
            }
            ObjectKind::Host => {
                let host = self.admit(candidate, parse::host(element, faults), faults)?;
                host.map_or(Ok(false), |host| self.take_host(&host))
            }
            ObjectKind::Contact => {
                let findings = self.output.findings;
                let repair = &mut |what| findings.repair(element.name(), name_of(element), what);
                let parsed = parse::contact(element, faults, repair);
                let contact = self.admit(candidate, parsed, faults)?;
                self.take(contact, |contact| Change::Contact(contact), RuleChecker::contact)
            }
            ObjectKind::Registrar => {
                let registrar = self.admit(candidate, parse::registrar(element, faults), faults)?;
                self.take(registrar, |it| Change::Registrar(it), RuleChecker::registrar)
            }
            ObjectKind::ReservedName => {
                let parsed = parse_zone::reserved_name(element, faults);
                let reserved = self.admit(candidate, parsed, faults)?;
                self.take(reserved, |it| Change::ReservedName(it), RuleChecker::reserved_name)
            }
            ObjectKind::IdnTable => {
                let table = self.admit(candidate, parse_zone::idn_table(element), faults)?;
                let check = if candidate.is_csv {
                    RuleChecker::idn_table_without_policy
                } else {
                    RuleChecker::idn_table
                };
                self.take(table, |table| Change::IdnTable(table), check)
            }
        }
    }

    /// Hands on the deletion of the object with this key.
    pub fn deletion(&mut self, target: Target, key: &str, text: &dyn Fn() -> String) -> Result<()> {
        let value = match target {
            Target::Domain | Target::Host | Target::ReservedName => {
                DomainName::parse(key).map(|name| Text::new(&*name))
            }
            _ => (!key.is_empty()).then(|| key.into()),
        };
        if let Some(value) = value {
            return (self.output.sink)(Change::Deleted(target, value));
        }
        let fault = if key.is_empty() { "has no key" } else { "is not a domain name" };
        let reason = format!("it is to be deleted, and {fault}");
        let left_out = LeftOut { kind: None, name: format!("{key:.255}"), reason, text: text() };
        self.output.refuse(Some((SCHEMA, "syntax")), ObjectKind::from(target).noun(), &left_out)
    }

    /// Reports what was wrong in an object, and gives it back unless it has to be left out.
    fn admit<T: Keyed>(
        &mut self,
        candidate: &Candidate,
        mut parsed: Result<T>,
        faults: &[String],
    ) -> Result<Option<T>> {
        let Candidate { kind, element, is_valid, .. } = *candidate;
        let noun = element.name();
        for fault in faults.iter().filter(|_| is_valid) {
            self.output.findings.breach((id_of(kind), "value"), noun, name_of(element), fault);
        }
        if let Some(keys) = &mut self.keys {
            parsed = parsed.and_then(|object| keys.claim(object));
        }
        let reason = match parsed {
            Ok(object) => return Ok(Some(object)),
            Err(error) => format!("{error:#}"),
        };
        let name = name_of(element).to_owned();
        let left_out = LeftOut { kind: Some(kind), name, reason, text: (candidate.text)() };
        self.output.refuse(is_valid.then_some((id_of(kind), "syntax")), noun, &left_out)?;
        Ok(None)
    }

    fn take<T>(
        &mut self,
        object: Option<T>,
        change: fn(&T) -> Change<'_>,
        check: fn(&mut RuleChecker<'a>, &T) -> Result<()>,
    ) -> Result<bool> {
        let Some(object) = object else { return Ok(false) };
        (self.output.sink)(change(&object))?;
        if let Some(rules) = &mut self.rules {
            check(rules, &object)?;
        }
        Ok(true)
    }

    fn take_domain(&mut self, mut domain: Domain, candidate: &Candidate) -> Result<bool> {
        for (host, roid) in candidate.host_roids {
            (self.output.sink)(Change::NameServerRoid { host, roid })?;
        }
        for (position, roid) in candidate.hosts_by_roid {
            let positions = domain.name_servers.iter_mut().flat_map(|it| &mut it.position);
            for later in positions.filter(|other| **other >= *position) {
                *later += 1;
            }
            let change =
                Change::NameServerByRoid { domain: &domain.name, position: *position, roid };
            (self.output.sink)(change)?;
        }
        self.take(Some(domain), |domain| Change::Domain(domain), RuleChecker::domain)
    }

    fn take_host(&mut self, host: &Host) -> Result<bool> {
        let is_again = self.hosts.has(ObjectKind::Host, &host.name);
        self.hosts.add(ObjectKind::Host, &host.name);
        match is_again.then(|| Namesake::of(host)).flatten() {
            Some(namesake) => (self.output.sink)(Change::Namesake(&host.name, &namesake))?,
            None => (self.output.sink)(Change::Host(host))?,
        }
        if let Some(rules) = &mut self.rules {
            rules.host(host)?;
        }
        Ok(true)
    }
}
