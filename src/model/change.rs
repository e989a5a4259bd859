//! What a deposit or a data set says about a registry.

use std::collections::BTreeMap;

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use super::{
    Contact, Domain, DomainName, Handle, Host, IdnTable, Namesake, ObjectKind, Registrar, Relation,
    ReservedName, Text, Timestamp, Zone,
};

/// An object that is new or has changed, or the deletion of one.
#[derive(Debug)]
pub enum Change<'a> {
    Domain(&'a Domain),
    Host(&'a Host),
    Contact(&'a Contact),
    Registrar(&'a Registrar),
    ReservedName(&'a ReservedName),
    IdnTable(&'a IdnTable),
    Zone(&'a Zone),
    /// A name server of a domain that is given by its ROID, and whose name may come later.
    NameServerByRoid {
        domain: &'a DomainName,
        position: u32,
        roid: &'a Handle,
    },
    /// The ROID by which the next domain gives a name server whose name the document has too.
    NameServerRoid {
        host: &'a DomainName,
        roid: &'a Handle,
    },
    /// A further host of a name that the document has had already.
    Namesake(&'a DomainName, &'a Namesake),
    Deleted(Target, Text),
    /// What the document says of itself, and its totals by namespace, where it breaks off after that.
    Header(&'a SetHeader, &'a BTreeMap<String, u64>),
    /// Something of the document that no copy can take. Reading goes on after it.
    LeftOut(&'a LeftOut),
}

/// An object or a deletion that cannot be loaded.
#[derive(Debug, Serialize)]
pub struct LeftOut {
    /// None for a deletion, and for what is of no kind that a registry's tables hold.
    pub kind: Option<ObjectKind>,
    /// Its name or handle, as the document spells it.
    pub name: String,
    pub reason: String,
    /// All that the document says of it, so that a person can mend it.
    pub text: String,
}

impl LeftOut {
    /// Its kind and its name, as far as those are known.
    pub fn title(&self) -> String {
        format!("{} {}", self.kind.map_or("", ObjectKind::noun), self.name).trim().to_owned()
    }
}

string_enum! {
    /// What kind of object a deletion names, and by which of its keys.
    Target, "a kind of deletion" {
        Domain = "domain",
        DomainByRoid = "domain roid",
        Host = "host",
        HostByRoid = "host roid",
        Contact = "contact",
        Registrar = "registrar",
        ReservedName = "reserved_name",
        IdnTable = "idn_table",
    }
}

/// Whether a document holds a whole TLD, or its changes and since when.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum SetType {
    Full,
    /// A full deposit of only the domains and registrars: ICANN's bulk registration data.
    Thin,
    /// The changes since the document before. whois-data calls this incremental.
    Differential,
    /// The changes since the last full deposit: RFC 8909's INCR.
    Cumulative,
}

/// What a document is, and where it stands in its sender's chain.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SetHeader {
    /// The name of its format.
    #[serde(rename = "syntax")]
    pub format: String,
    #[serde(rename = "extent")]
    pub set_type: SetType,
    pub tld: DomainName,
    /// The instant whose state the document shows.
    #[serde(serialize_with = "Timestamp::serialize_exact")]
    pub as_of: Timestamp,
    /// The day to which it relates, which a late snapshot makes differ from that of `as_of`.
    pub day: NaiveDate,
    /// What later documents call it. Empty where the sender names nothing.
    pub id: String,
    pub revision: u32,
    /// The documents after any of which this one may be loaded.
    pub follows: Vec<String>,
}

/// One document, told apart from any other that has the same header.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SetIdentity {
    pub header: SetHeader,
    /// Of its text. Empty for one that was loaded before digests were kept.
    pub digest: String,
    /// Whether a domain in it gives a host by its ROID, and so follows that host to any new name.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_hosts_by_roid: bool,
    /// Why it may not give what its sender has, though it was loaded. Whoever is given the copy's data is told.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub caveats: Vec<String>,
}

impl SetIdentity {
    pub fn new(header: SetHeader, digest: String) -> Self {
        Self { header, digest, has_hosts_by_roid: false, caveats: Vec::new() }
    }
}

/// What the documents of a format say of a registry, and so what loading one may replace.
pub struct Coverage {
    /// Whether a document says all that an object has in a relation.
    pub replaces: fn(&Relation) -> bool,
    /// Whether a full one has every reserved name of its TLD.
    pub has_reserved_names: bool,
    /// Whether a domain gives its hosts by their ROIDs, and not by their names.
    pub has_hosts_by_roid: bool,
    /// Whether domains follow every host that is renamed, even where another takes its name.
    pub follows_renamed_hosts: bool,
    /// Whether a registrar's name and address come as its contact in the role `main`.
    pub has_registrars_as_contacts: bool,
    /// Whether it sums up a domain's statuses in one, and has no DNSSEC data or holders' choices.
    pub is_summary: bool,
}

impl Coverage {
    /// Of objects that come whole, as the model has them.
    pub const EVERYTHING: Self = Self {
        replaces: |_| true,
        has_reserved_names: true,
        has_hosts_by_roid: false,
        follows_renamed_hosts: false,
        has_registrars_as_contacts: false,
        is_summary: false,
    };
}

/// By kind of object: how many the sender's registry has for a TLD.
pub type Totals = BTreeMap<&'static str, u64>;

/// In [`Totals`]: the objects of a registry's own namespaces, any of which may extend a known kind.
pub const AGREED_TOTAL: &str = "agreed";

/// In [`Totals`]: the objects of the document itself that extend a known kind.
pub const SUBSTITUTE_TOTAL: &str = "substitutes";

/// In [`Totals`]: the policies that are in force.
pub const POLICY_TOTAL: &str = "policy";

/// Before an IANA id, this stands for the handle of a registrar that a document gives by that id
/// alone and does not have. A load puts the handle in its place.
pub const BY_IANA_ID: &str = "with the IANA id ";

impl SetHeader {
    pub fn is_full(&self) -> bool {
        matches!(self.set_type, SetType::Full | SetType::Thin)
    }
}

impl From<Target> for ObjectKind {
    fn from(target: Target) -> Self {
        match target {
            Target::Domain | Target::DomainByRoid => Self::Domain,
            Target::Host | Target::HostByRoid => Self::Host,
            Target::Contact => Self::Contact,
            Target::Registrar => Self::Registrar,
            Target::ReservedName => Self::ReservedName,
            Target::IdnTable => Self::IdnTable,
        }
    }
}
