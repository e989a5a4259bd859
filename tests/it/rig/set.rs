//! A whois-data set as a recipient with none of our code sees it.

use std::collections::{BTreeMap, BTreeSet};

use quick_xml::events::Event;

use super::xmllint;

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
        xmllint(&xml, &["--valid", "--noout"]);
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
        super::xpath(&self.xml, xpath)
    }

    pub fn ids(&self) -> Vec<&str> {
        self.objects.keys().map(String::as_str).collect()
    }

    /// Applies an incremental set.
    pub fn apply(&mut self, changes: &Set) {
        self.objects.retain(|id, _| !changes.deleted.contains(id));
        self.objects.extend(changes.objects.clone());
    }
}

/// The value of an element's first attribute.
fn identifier(element: &str) -> String {
    element.split('"').nth(1).unwrap().to_owned()
}
