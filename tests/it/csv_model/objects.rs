//! A registry's objects, as values under the names that RFC 9022 gives its CSV fields.

use std::collections::BTreeMap;

/// By field, such as `csvDomain:fName`. One that is absent is empty.
pub type Row = BTreeMap<String, String>;

/// The end of the prefixes of each kind's namespaces, its parent definition, and that one's key.
pub const KINDS: [(&str, &str, &str); 6] = [
    ("Domain", "domain", "csvDomain:fName"),
    ("Host", "host", "rdeCsv:fRoid"),
    ("Contact", "contact", "csvContact:fId"),
    ("Registrar", "registrar", "csvRegistrar:fId"),
    ("IDN", "idnLanguage", "rdeCsv:fIdnTableId"),
    ("NNDN", "NNDN", "csvNNDN:fAName"),
];
pub const DISCLOSED: [&str; 9] =
    ["NameInt", "NameLoc", "OrgInt", "OrgLoc", "AddrInt", "AddrLoc", "Voice", "Fax", "Email"];
/// Of each kind. Nothing refers to the last, so that it can be deleted.
pub const OBJECTS: usize = 6;

#[derive(Clone)]
pub struct Object {
    /// Its place in [`KINDS`].
    pub kind: usize,
    pub own: Row,
    /// Each with the name of its definition.
    pub children: Vec<(&'static str, Row)>,
}

/// What a deposit has, in whichever model it is written.
pub struct Deposit {
    /// The attributes of its root.
    pub root: String,
    pub watermark: &'static str,
    pub objects: Vec<Object>,
    pub deleted: Vec<Object>,
    pub total: usize,
}

pub fn get<'a>(row: &'a Row, field: &str) -> &'a str {
    row.get(field).map_or("", String::as_str)
}

impl Object {
    pub fn key(&self) -> &str {
        get(&self.own, KINDS[self.kind].2)
    }

    pub fn rows(&self, name: &'static str) -> impl Iterator<Item = &Row> {
        self.children.iter().filter(move |(own, _)| *own == name).map(|(_, row)| row)
    }
}

pub fn iana_id(registrar: &str) -> String {
    registrar.replace("reg-", "900")
}

pub fn host_roid(name: &str) -> String {
    format!("H{}-EXAMPLE", &name[2..3])
}
