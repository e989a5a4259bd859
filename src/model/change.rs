//! What a deposit or a data set says about a registry.

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use super::{
    Contact, Domain, DomainName, Handle, Host, IdnTable, Registrar, ReservedName, Text, Timestamp,
    Zone,
};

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
    Deleted(Target, Text),
}

words! {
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

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Extent {
    Full,
    /// A full deposit of only the domains and registrars: ICANN's bulk registration data.
    Thin,
    /// The changes since the document before. whois-data calls this incremental.
    Differential,
    /// The changes since the last full deposit: RFC 8909's INCR.
    Cumulative,
}

words! {
    #[derive(Serialize, Deserialize)]
    #[serde(rename_all = "kebab-case")]
    Syntax, "whois-data or rde" { WhoisData = "whois-data", Rde = "rde" }
}

/// What a document is, and where it stands in its sender's chain.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Heading {
    pub syntax: Syntax,
    pub extent: Extent,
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

/// By kind of object: how many the sender's registry has for a TLD.
pub type Totals = std::collections::BTreeMap<&'static str, u64>;

impl Heading {
    pub fn is_full(&self) -> bool {
        matches!(self.extent, Extent::Full | Extent::Thin)
    }
}

impl Target {
    /// The relation of the object that is deleted.
    pub fn kind(self) -> &'static str {
        self.word().trim_end_matches(" roid")
    }
}
