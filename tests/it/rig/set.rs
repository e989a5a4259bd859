//! A whois-data set as a recipient with none of our code sees it.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::process::Command;

use quick_xml::events::Event;

#[derive(Clone)]
pub struct Set {
    pub xml: String,
    /// Each object's XML, by its identifier.
    pub objects: BTreeMap<String, String>,
    pub deleted: BTreeSet<String>,
}

impl Set {
    /// The document must pass `xmllint --valid`.
    #[track_caller]
    pub fn parse(bytes: &[u8]) -> Self {
        let xml = String::from_utf8(bytes.to_vec()).unwrap();
        let mut set = Self { xml: xml.clone(), objects: BTreeMap::new(), deleted: BTreeSet::new() };
        set.xmllint(&["--valid", "--noout"]);
        let mut reader = quick_xml::Reader::from_str(&xml);
        while !matches!(reader.read_event().unwrap(), Event::Start(_)) {}
        loop {
            let start = reader.buffer_position() as usize;
            match reader.read_event().unwrap() {
                Event::Empty(_) => assert!(set.deleted.insert(identifier(&xml[start..]))),
                Event::Start(element) => {
                    reader.read_to_end(element.name()).unwrap();
                    let object = &xml[start..reader.buffer_position() as usize];
                    assert_eq!(set.objects.insert(identifier(object), object.into()), None);
                }
                Event::End(_) => break,
                _ => {}
            }
        }
        assert!(
            set.deleted.iter().all(|id| !set.objects.contains_key(id)),
            "both kept and deleted"
        );
        set
    }

    /// The text of an XPath expression, as xmllint evaluates it.
    #[track_caller]
    pub fn text(&self, xpath: &str) -> String {
        let text = self.xmllint(&["--xpath", &format!("string({xpath})")]);
        text.strip_suffix('\n').unwrap_or(&text).to_owned()
    }

    pub fn ids(&self) -> Vec<&str> {
        self.objects.keys().map(String::as_str).collect()
    }

    /// Applies an incremental set.
    pub fn apply(&mut self, changes: &Set) {
        self.objects.retain(|id, _| !changes.deleted.contains(id));
        self.objects.extend(changes.objects.clone());
    }

    #[track_caller]
    fn xmllint(&self, arguments: &[&str]) -> String {
        let file = tempfile::NamedTempFile::new().unwrap();
        fs::write(&file, &self.xml).unwrap();
        let output = Command::new("xmllint")
            .arg("--nonet")
            .args(arguments)
            .arg(file.path())
            .output()
            .unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }
}

/// The value of an element's first attribute.
fn identifier(element: &str) -> String {
    element.split('"').nth(1).unwrap().to_owned()
}
