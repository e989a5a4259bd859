//! A deposit as an escrow agent with none of our code sees it.

use std::collections::BTreeMap;
use std::fs;

use quick_xml::events::Event;

use super::site::Site;
use super::{conformance, sh, xmllint, xpath};

pub const RDE: &str = "format = 'rde'\n";

#[derive(Clone)]
pub struct Deposit {
    pub xml: String,
    /// By kind and key, as `domain alpha.example`: each of its elements, without prefixes, in order.
    pub objects: BTreeMap<String, Vec<String>>,
    pub deleted: Vec<String>,
}

impl Site {
    /// Opens a deposit in the outbox with only cat, gpg and tar. `name` is like `2026-12-14_full_R0`.
    #[track_caller]
    pub fn deposit(&self, tld: &str, name: &str) -> Deposit {
        let stem = |part: usize| format!("{tld}_{}", name.replace("_R", &format!("_S{part}_R")));
        let path = |part, ending| {
            self.path(&format!("outbox/{}.{ending}", stem(part))).display().to_string()
        };
        let parts = (1..).take_while(|part| fs::exists(path(*part, "ryde")).unwrap()).map(|part| {
            self.gpg.run(&["--verify", &path(part, "sig"), &path(part, "ryde")]);
            path(part, "ryde")
        });
        let parts: Vec<_> = parts.collect();
        assert!(!parts.is_empty(), "no {} in {:?}", stem(1), self.outbox());
        let folder = tempfile::tempdir().unwrap();
        sh(folder.path(), &format!("cat {} > joined", parts.join(" ")));
        let opened = self
            .gpg
            .command()
            .args(["--use-embedded-filename", "joined"])
            .current_dir(folder.path())
            .output()
            .unwrap();
        assert!(opened.status.success(), "{opened:?}");
        Deposit::parse(sh(folder.path(), &format!("tar -xf {0}.tar; cat {0}.xml", stem(1))))
    }

    /// A one-off full deposit of the current data.
    #[track_caller]
    pub fn current_deposit(&self) -> Deposit {
        self.export_current("2027-01-01");
        Deposit::parse(sh(&self.path("current"), "cat *_2027-01-01_*_R0.xml"))
    }
}

impl Deposit {
    /// The document must be valid by the RFCs' schemas, where those are at hand.
    #[track_caller]
    pub fn parse(xml: String) -> Self {
        if cfg!(conformance) {
            let schema = conformance("rde-xsd/all.xsd");
            xmllint(&xml, &["--noout", "--stream", "--schema", schema.to_str().unwrap()]);
        }
        let mut objects = BTreeMap::new();
        let mut deleted = Vec::new();
        let mut reader = quick_xml::Reader::from_str(&xml);
        reader.config_mut().expand_empty_elements = true;
        let mut path = Vec::<String>::new();
        let mut lines = Vec::<String>::new();
        let mut kind = String::new();
        loop {
            match reader.read_event().unwrap() {
                Event::Start(element) => {
                    path.push(element.local_name().as_ref().to_owned());
                    if path.len() == 3 {
                        (lines, kind) = (
                            Vec::new(),
                            element.name().as_ref().split(':').next().unwrap().to_owned(),
                        );
                    }
                    let attributes = element.attributes().map(|attribute| attribute.unwrap());
                    let mut attributes: Vec<_> = attributes
                        .map(|attribute| format!("{}={}", attribute.key.as_ref(), attribute.value))
                        .collect();
                    attributes.sort();
                    lines.push(format!("{} {attributes:?} ", path.join("/")));
                }
                Event::Text(text) => {
                    lines.iter_mut().rev().take(1).for_each(|line| *line += text.trim());
                }
                Event::GeneralRef(entity) => {
                    *lines.last_mut().unwrap() += &format!("&{};", &*entity);
                }
                Event::End(_) => {
                    let key = || lines.get(1).map_or("", |line| line.rsplit("] ").next().unwrap());
                    match &path.iter().map(String::as_str).collect::<Vec<_>>()[..] {
                        [_, "deletes", _] => deleted.push(format!(
                            "{} {}",
                            kind.trim_start_matches("rde").to_lowercase(),
                            key()
                        )),
                        [_, "contents", "header"] => {}
                        [_, "contents", name] => assert_eq!(
                            objects.insert(
                                format!("{} {}", name.to_lowercase(), key()),
                                lines.clone()
                            ),
                            None
                        ),
                        _ => {}
                    }
                    path.pop();
                }
                Event::Eof => return Self { xml, objects, deleted },
                _ => {}
            }
        }
    }

    #[track_caller]
    pub fn text(&self, path: &str) -> String {
        xpath(&self.xml, path)
    }

    /// What the header counts of `Domain`, `Host` and so on.
    pub fn count(&self, kind: &str) -> String {
        self.text(&format!("//~count[@uri='urn:ietf:params:xml:ns:rde{kind}-1.0']"))
    }

    pub fn keys(&self) -> Vec<&str> {
        self.objects.keys().map(String::as_str).collect()
    }

    pub fn apply(&mut self, changes: &Deposit) {
        self.objects.retain(|key, _| !changes.deleted.contains(key));
        self.objects.extend(changes.objects.clone());
    }
}
