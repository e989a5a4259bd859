//! A registry with none of our code, whose deposits GnuPG seals.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;

use crate::rig::sh;
use crate::rig::site::Site;

const URN: &str = "urn:ietf:params:xml:ns";
const PARAMETERS: &str = "<e:eppParams><e:version>1.0</e:version><e:lang>en</e:lang>\
    <e:objURI>urn:ietf:params:xml:ns:domain-1.0</e:objURI>\
    <e:objURI>urn:ietf:params:xml:ns:host-1.0</e:objURI><e:svcExtension>\
    <epp:extURI>urn:ietf:params:xml:ns:secDNS-1.1</epp:extURI>\
    <epp:extURI>urn:ietf:params:xml:ns:rgp-1.0</epp:extURI></e:svcExtension><e:dcp>\
    <epp:access><epp:all/></epp:access><epp:statement><epp:purpose><epp:prov/></epp:purpose>\
    <epp:recipient><epp:ours/></epp:recipient><epp:retention><epp:stated/></epp:retention>\
    </epp:statement></e:dcp></e:eppParams>\n";

/// A registry's objects, each known by a number. Registrar 0 sponsors every host.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct State {
    pub domains: BTreeMap<u32, Domain>,
    pub hosts: BTreeSet<u32>,
    pub registrars: BTreeSet<u32>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Domain {
    pub sponsor: u32,
    pub host: u32,
    pub is_held: bool,
}

impl Domain {
    fn status(self) -> &'static str {
        if self.is_held { "serverHold" } else { "ok" }
    }
}

impl State {
    /// With so many domains, all of registrar 0 and on host 0.
    pub fn of(domains: u32) -> Self {
        let domains = (0..domains).map(|number| (number, Domain::default())).collect();
        Self { domains, hosts: [0].into(), registrars: [0].into() }
    }

    pub fn with(&self, change: impl FnOnce(&mut Self)) -> Self {
        let mut state = self.clone();
        change(&mut state);
        state
    }

    pub fn holding(&self, domain: u32) -> Self {
        self.with(|state| state.domains.entry(domain).or_default().is_held = true)
    }

    pub fn without(&self, domain: u32) -> Self {
        self.with(|state| state.domains.retain(|number, _| *number != domain))
    }

    /// The numbers of its domains, its hosts and its registrars.
    pub fn totals(&self) -> [usize; 3] {
        [self.domains.len(), self.hosts.len(), self.registrars.len()]
    }

    /// Those of its objects that the `other` lacks, or with `changed` also has otherwise.
    fn beyond(&self, other: &Self, changed: bool) -> Self {
        let mut domains = self.domains.clone();
        domains
            .retain(|number, own| other.domains.get(number).is_none_or(|it| changed && it != own));
        Self {
            domains,
            hosts: &self.hosts - &other.hosts,
            registrars: &self.registrars - &other.registrars,
        }
    }

    /// Sorted, as a copy of .example has them.
    pub fn rows(&self) -> Vec<String> {
        let domains = self.domains.iter().map(|(number, it @ Domain { sponsor, host, .. })| {
            format!("domain d{number}.example reg{sponsor} {} ns{host}.example.net", it.status())
        });
        let hosts = self.hosts.iter().map(|number| format!("host ns{number}.example.net"));
        let registrars = self.registrars.iter().map(|number| format!("registrar reg{number}"));
        let mut rows: Vec<_> = domains.chain(hosts).chain(registrars).collect();
        rows.sort();
        rows
    }
}

/// A deposit of a day of December 2026, whose id is `D` and the day.
#[derive(Clone, Debug)]
pub struct Deposit {
    pub tld: &'static str,
    pub day: u32,
    /// `FULL`, `DIFF` or `INCR`.
    pub kind: &'static str,
    pub revision: u32,
    /// The day of the deposit that it names.
    pub follows: Option<u32>,
    pub deletes: State,
    pub contents: State,
    pub totals: [usize; 3],
    /// Each text of its XML that is replaced, and by what.
    pub edits: Vec<(String, String)>,
}

impl Deposit {
    pub fn full(day: u32, state: &State) -> Self {
        Self { kind: "FULL", follows: None, ..Self::diff(day, &State::default(), state) }
    }

    /// It names the deposit of the day before.
    pub fn diff(day: u32, before: &State, after: &State) -> Self {
        Self {
            tld: "example",
            day,
            kind: "DIFF",
            revision: 0,
            follows: Some(day - 1),
            deletes: before.beyond(after, false),
            contents: after.beyond(before, true),
            totals: after.totals(),
            edits: Vec::new(),
        }
    }

    pub fn resent(self) -> Self {
        Self { revision: self.revision + 1, ..self }
    }

    pub fn edited(mut self, text: &str, replacement: &str) -> Self {
        self.edits.push((text.to_owned(), replacement.to_owned()));
        self
    }

    pub fn name(&self) -> String {
        let kind = if self.kind == "FULL" { "full" } else { "diff" };
        format!("{}_2026-12-{:02}_{kind}_S1_R{}", self.tld, self.day, self.revision)
    }

    pub fn xml(&self) -> String {
        let Self { tld, day, kind, revision, follows, deletes, contents, totals, .. } = self;
        let follows = follows.map(|day| format!(" prevId='D{day}'")).unwrap_or_default();
        let mut xml =
            format!("<rde:deposit type='{kind}' id='D{day}'{follows} resend='{revision}'");
        let kinds = ["rdeDomain", "rdeHost", "rdeRegistrar", "rdeEppParams"];
        let others = ["rde", "rdeHeader", "rdePolicy", "domain", "epp"];
        for (prefix, name) in ["d", "n", "r", "e", "rde", "h", "p", "domain", "epp"]
            .iter()
            .zip(kinds.iter().chain(&others))
        {
            xml += &format!(" xmlns:{prefix}='{URN}:{name}-1.0'");
        }
        xml += &format!(">\n<rde:watermark>2026-12-{day:02}T00:00:00Z</rde:watermark>\n");
        xml += "<rde:rdeMenu><rde:version>1.0</rde:version>";
        xml.extend(kinds.map(|name| format!("<rde:objURI>{URN}:{name}-1.0</rde:objURI>")));
        xml += "</rde:rdeMenu>\n";
        if *deletes != State::default() {
            xml += "<rde:deletes>";
            xml.extend(
                deletes
                    .domains
                    .keys()
                    .map(|n| format!("<d:delete><d:name>d{n}.{tld}</d:name></d:delete>")),
            );
            xml.extend(
                deletes
                    .hosts
                    .iter()
                    .map(|n| format!("<n:delete><n:name>ns{n}.example.net</n:name></n:delete>")),
            );
            xml.extend(
                deletes
                    .registrars
                    .iter()
                    .map(|n| format!("<r:delete><r:id>reg{n}</r:id></r:delete>")),
            );
            xml += "</rde:deletes>\n";
        }
        xml += &format!("<rde:contents>\n<h:header><h:tld>{tld}</h:tld>");
        for (name, total) in kinds.iter().zip(totals.iter().chain(&[1])) {
            xml += &format!("<h:count uri='{URN}:{name}-1.0'>{total}</h:count>");
        }
        xml += "</h:header>\n";
        xml += &objects(tld, contents);
        xml += if *kind == "FULL" { PARAMETERS } else { "" };
        xml += "</rde:contents>\n</rde:deposit>\n";
        self.edits.iter().fold(xml, |xml, (text, replacement)| {
            assert!(xml.contains(text), "no {text} in {xml}");
            xml.replace(text, replacement)
        })
    }

    /// Puts it in a `folder` of the site, under the name `stem`.
    pub fn seal(&self, site: &Site, folder: &str, stem: &str) {
        let work = tempfile::tempdir().unwrap();
        fs::write(work.path().join(format!("{stem}.xml")), self.xml()).unwrap();
        sh(work.path(), &format!("tar -cf {stem}.tar {stem}.xml"));
        fs::create_dir_all(site.path(folder)).unwrap();
        let tar = work.path().join(format!("{stem}.tar")).display().to_string();
        let [ryde, sig] = ["ryde", "sig"]
            .map(|it| site.path(&format!("{folder}/{stem}.{it}")).display().to_string());
        site.gpg.run(&["--yes", "-r", "recipient", "-o", &ryde, "-e", &tar]);
        // Before any day on the tests' clocks.
        site.gpg.run(&[
            "--yes",
            "--faked-system-time",
            "20261201T000000",
            "-u",
            "operator",
            "-o",
            &sig,
            "-b",
            &ryde,
        ]);
    }
}

fn objects(tld: &str, state: &State) -> String {
    let mut xml = String::new();
    for n in &state.registrars {
        xml += &format!(
            "<r:registrar><r:id>reg{n}</r:id><r:name>Registrar {n}</r:name>\
             <r:gurid>99{n}</r:gurid></r:registrar>\n"
        );
    }
    for n in &state.hosts {
        xml += &format!(
            "<n:host><n:name>ns{n}.example.net</n:name><n:roid>H{n}-EX</n:roid><n:status s='ok'/>\
             <n:clID>reg0</n:clID></n:host>\n"
        );
    }
    for (n, domain @ Domain { sponsor, host, .. }) in &state.domains {
        xml += &format!(
            "<d:domain><d:name>d{n}.{tld}</d:name><d:roid>D{n}_{tld}-EX</d:roid><d:status s='{}'/>\
             <d:ns><domain:hostObj>ns{host}.example.net</domain:hostObj></d:ns>\
             <d:clID>reg{sponsor}</d:clID><d:crDate>2020-01-01T00:00:00Z</d:crDate>\
             <d:exDate>2040-01-01T00:00:00Z</d:exDate></d:domain>\n",
            domain.status()
        );
    }
    xml
}
