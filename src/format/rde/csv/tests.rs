//! What a salvage keeps of a damaged deposit, and what it hands on.

use std::fs;
use std::io::Write;

use crate::format::{Counts, Document, Purpose};
use crate::model::{Change, Contact, Disclosed, Domain};
use crate::support::findings::Findings;
use crate::support::package::Members;
use crate::support::rules::RuleSet;

struct Deposit(Vec<(String, Vec<u8>)>);

#[derive(Default)]
struct Outcome {
    domains: Vec<Domain>,
    contacts: Vec<Contact>,
    /// The reason and the text of each.
    left_out: Vec<(String, String)>,
    counts: Counts,
}

impl Deposit {
    fn sound() -> Self {
        let folder = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/csv"));
        let entries = folder.unwrap().map(Result::unwrap);
        Self(
            entries
                .map(|it| (it.file_name().into_string().unwrap(), fs::read(it.path()).unwrap()))
                .collect(),
        )
    }

    fn file(&mut self, name: &str) -> &mut Vec<u8> {
        &mut self.0.iter_mut().find(|(own, _)| own == name).unwrap().1
    }

    fn with(mut self, file: &str, old: &str, new: &str) -> Self {
        let text = str::from_utf8(self.file(file)).unwrap();
        assert!(text.contains(old));
        *self.file(file) = text.replacen(old, new, 1).into();
        self
    }

    fn without(mut self, file: &str) -> Self {
        self.0.retain(|(name, _)| name != file);
        self
    }

    fn read(&self, purpose: Purpose, rules: &RuleSet) -> Outcome {
        let mut outcome = Outcome::default();
        let sink = &mut |change: Change| {
            match change {
                Change::Domain(domain) => outcome.domains.push(domain.clone()),
                Change::Contact(contact) => outcome.contacts.push(contact.clone()),
                Change::LeftOut(it) => outcome.left_out.push((it.reason.clone(), it.text.clone())),
                _ => {}
            }
            Ok(())
        };
        let package = &mut Members::new(&self.0);
        let findings = &Findings::default().under(rules);
        let (_, counts) = Document::open(package).unwrap().read(purpose, findings, sink).unwrap();
        Outcome { counts, ..outcome }
    }

    fn salvage(&self) -> Outcome {
        self.read(Purpose::Salvage, &RuleSet::default())
    }
}

impl Outcome {
    fn texts(&self) -> Vec<&str> {
        self.left_out.iter().map(|(_, text)| text.as_str()).collect()
    }
}

#[test]
fn a_bad_child_row_costs_only_itself() {
    for bad in
        ["beta.example,frozen,,", "beta.example,\"ok,,", "beta.example,ok", "zeta.example,ok,,"]
    {
        let deposit = Deposit::sound().with("domain-status.csv", "gamma", &format!("{bad}\ngamma"));
        let outcome = deposit.salvage();
        assert_eq!(outcome.texts(), [format!("domain-status.csv, line 1: {bad}")]);
        let statuses: Vec<_> = outcome.domains.iter().map(|it| it.statuses.len()).collect();
        assert_eq!(statuses, [1, 2, 1]);
    }
}

#[test]
fn a_bad_parent_row_is_handed_on_with_its_children() {
    for bad in ["", "D2-EXAMPLE,more"] {
        let outcome = Deposit::sound().with("domain.csv", "D2-EXAMPLE", bad).salvage();
        assert_eq!(outcome.domains.len(), 2);
        let [text] = outcome.texts()[..] else { panic!("{:?}", outcome.left_out) };
        let places: Vec<_> =
            text.lines().map(|line| line.split_once(": beta").unwrap().0).collect();
        let expected =
            ["domain.csv, line 2", "domain-status.csv, line 2", "domain-status.csv, line 4"];
        assert_eq!(places, [&expected[..], &["domain-ns.csv, line 1"]].concat());
    }
}

#[test]
fn a_missing_file_or_a_wrong_checksum_costs_no_other_rows() {
    let outcome = Deposit::sound().without("domain-ns.csv").salvage();
    assert_eq!((outcome.domains.len(), outcome.left_out.len()), (3, 1));
    assert!(outcome.texts()[0].contains(">domain-ns.csv<"));

    let outcome = Deposit::sound().with("registrar.csv", "Noon", "Moon").salvage();
    assert_eq!((outcome.counts.objects["registrar"], outcome.left_out.len()), (1, 1));
    assert!(outcome.left_out[0].0.contains("checksum"));

    // Without the parents' file, each of the seven child rows is handed on.
    let outcome = Deposit::sound().without("domain.csv").salvage();
    assert_eq!((outcome.domains.len(), outcome.left_out.len()), (0, 1 + 7));
}

#[test]
fn a_compressed_file_that_is_cut_short_keeps_the_rows_before_the_cut() {
    let mut deposit = Deposit::sound();
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::none());
    encoder.write_all(deposit.file("domain.csv")).unwrap();
    let compressed = encoder.finish().unwrap();
    *deposit.file("domain.csv") = compressed[..compressed.len() - 30].to_vec();
    let outcome = deposit.salvage();
    assert_eq!(outcome.domains.len(), 2);
    assert!(outcome.left_out[0].0.starts_with("after line 2, its gzip data is damaged"));
}

#[test]
fn a_lost_wish_for_privacy_withholds_every_field() {
    let damaged = Deposit::sound().with("contact-disclose.csv", "con-1,0,1", "con-1,0,1,1");
    for deposit in [damaged, Deposit::sound().without("contact-disclose.csv")] {
        let choices = &deposit.salvage().contacts[0].disclosure;
        assert_eq!(choices.len(), Disclosed::ALL.len());
        assert!(choices.iter().all(|choice| choice.disclose == Some(false)));
    }
}

#[test]
fn only_a_salvage_is_handed_what_has_no_place_in_the_tables() {
    let own = "<x:lock xmlns:x='urn:example:own'>7</x:lock></rde:contents>";
    let deposit = Deposit::sound().with("deposit.xml", "</rde:contents>", own);
    let agreed =
        RuleSet { agreed_namespaces: ["urn:example:own".into()].into(), ..RuleSet::default() };
    let skipping = RuleSet { skipped: ["unknown".into()].into(), ..RuleSet::default() };
    for rules in [&agreed, &skipping] {
        for purpose in [Purpose::Load, Purpose::Verify, Purpose::Salvage] {
            let outcome = deposit.read(purpose, rules);
            assert_eq!(outcome.counts.not_loaded["<lock> of urn:example:own"], 1);
            let text =
                (purpose == Purpose::Salvage).then_some("<lock xmlns=\"urn:example:own\">7</lock>");
            assert_eq!(outcome.texts(), text.as_slice());
        }
    }
}

#[test]
fn totals_are_by_kind_for_a_load_and_by_the_deposits_own_uris_for_a_report() {
    let next = Deposit::sound().with("deposit.xml", "\"FULL\"", "\"DIFF\" prevId=\"0\"");
    let next = next.with("deposit.xml", ">3<", ">70<");
    for (deposit, domains) in [(Deposit::sound(), 3), (next, 70)] {
        let counts = deposit.read(Purpose::Verify, &RuleSet::default()).counts;
        assert_eq!((counts.totals["domain"], counts.totals["host"]), (domains, 2));
        assert_eq!(counts.by_namespace["urn:ietf:params:xml:ns:csvDomain-1.0"], domains);
        assert_eq!(counts.by_namespace.len(), 5);
    }
}

#[test]
fn a_salvage_loads_what_the_rfc_has_of_a_substitute_and_hands_on_its_text() {
    let own = "<x:held xmlns:x='urn:example:own' xmlns='urn:ietf:params:xml:ns:rdeNNDN-1.0'>\
               <aName>held.example</aName><nameState>blocked</nameState><x:by>court</x:by></x:held>";
    let contents = format!("{own}</rde:contents>");
    let outcome = Deposit::sound().with("deposit.xml", "</rde:contents>", &contents).salvage();
    assert_eq!(outcome.counts.objects["reserved_name"], 1);
    assert!(matches!(outcome.texts()[..], [text] if text.contains("<by>court</by>")));
}
