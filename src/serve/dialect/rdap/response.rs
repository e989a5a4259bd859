//! The objects of RFC 9083, as they are sent.
//!
//! Members are sent in the order of their declaration, which is that of their names' bytes.

use std::borrow::Cow;
use std::net::IpAddr;

use serde::Serialize;

use super::jcard::Jcard;
use super::redaction::Redaction;
use crate::model::{DomainName, Handle, Timestamp};

/// The body of an answer.
#[derive(Serialize)]
#[serde(untagged)]
pub enum Response<'a> {
    Object(Box<Object<'a>>),
    Help(Help<'a>),
    Search(SearchResults<'a>),
    Error(ErrorBody),
}

/// An object of any class.
#[derive(Serialize)]
#[serde(untagged)]
pub enum Object<'a> {
    Domain(Domain<'a>),
    NameServer(NameServer<'a>),
    Entity(Entity<'a>),
}

impl<'a> Object<'a> {
    pub fn common(&mut self) -> &mut Common<'a> {
        match self {
            Self::Domain(domain) => &mut domain.common,
            Self::NameServer(server) => &mut server.common,
            Self::Entity(entity) => &mut entity.common,
        }
    }

    pub fn events(&mut self) -> &mut Vec<Event> {
        match self {
            Self::Domain(domain) => &mut domain.events,
            Self::NameServer(server) => &mut server.events,
            Self::Entity(entity) => &mut entity.events,
        }
    }
}

/// Members that an object of any class may have. Only the topmost has notices and conformance.
#[derive(Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Common<'a> {
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub notices: Vec<Notice<'a>>,
    pub object_class_name: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub port43: Option<&'a DomainName>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub public_ids: Vec<PublicId>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub rdap_conformance: Vec<&'static str>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub redacted: Vec<Redaction>,
}

impl Common<'_> {
    pub fn of_class(object_class_name: &'static str) -> Self {
        Self { object_class_name, ..Self::default() }
    }
}

/// Section 5.3.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Domain<'a> {
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub entities: Vec<Entity<'a>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub events: Vec<Event>,
    pub handle: &'a Handle,
    pub ldh_name: &'a DomainName,
    pub links: Vec<WebLink<'a>>,
    pub nameservers: Vec<NameServer<'a>>,
    #[serde(flatten)]
    pub common: Common<'a>,
    #[serde(rename = "secureDNS", skip_serializing_if = "Option::is_none")]
    pub secure_dns: Option<SecureDns<'a>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub status: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unicode_name: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub variants: Vec<Variants<'a>>,
}

/// Section 5.2.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct NameServer<'a> {
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub entities: Vec<Entity<'a>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub events: Vec<Event>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub handle: Option<&'a Handle>,
    #[serde(skip_serializing_if = "IpAddresses::is_empty")]
    pub ip_addresses: IpAddresses,
    pub ldh_name: &'a DomainName,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub links: Vec<WebLink<'a>>,
    #[serde(flatten)]
    pub common: Common<'a>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub status: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unicode_name: Option<String>,
}

/// Section 5.1: a registrar, its abuse contact, or a contact.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Entity<'a> {
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub entities: Vec<Entity<'a>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub events: Vec<Event>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub handle: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub links: Vec<WebLink<'a>>,
    #[serde(flatten)]
    pub common: Common<'a>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub remarks: Vec<Notice<'a>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub roles: Vec<&'static str>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub status: Vec<String>,
    pub vcard_array: Jcard<'a>,
}

/// Section 7.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Help<'a> {
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub events: Vec<Event>,
    pub notices: Vec<Notice<'a>>,
    pub rdap_conformance: Vec<&'static str>,
}

/// Section 8.
#[derive(Serialize)]
pub struct SearchResults<'a> {
    #[serde(flatten)]
    pub results: Results<'a>,
    pub notices: Vec<Notice<'a>>,
    #[serde(skip_serializing_if = "PagingMetadata::is_empty")]
    pub paging_metadata: PagingMetadata<'a>,
    #[serde(rename = "rdapConformance")]
    pub rdap_conformance: Vec<&'static str>,
}

/// The objects that a search has found, under the name that their class gives them.
#[derive(Serialize)]
pub enum Results<'a> {
    #[serde(rename = "domainSearchResults")]
    Domains(Vec<Object<'a>>),
    #[serde(rename = "nameserverSearchResults")]
    NameServers(Vec<Object<'a>>),
    #[serde(rename = "entitySearchResults")]
    Entities(Vec<Object<'a>>),
}

/// RFC 8977.
#[derive(Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct PagingMetadata<'a> {
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub links: Vec<WebLink<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub page_number: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub page_size: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub total_count: Option<usize>,
}

impl PagingMetadata<'_> {
    pub fn is_empty(&self) -> bool {
        self.page_number.is_none() && self.total_count.is_none()
    }
}

/// Section 6. It has no notices, giving no data that the terms could be about.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct ErrorBody {
    pub description: Vec<String>,
    pub error_code: u16,
    pub rdap_conformance: Vec<&'static str>,
    pub title: Option<&'static str>,
}

/// Section 4.2.
#[derive(Serialize)]
pub struct WebLink<'a> {
    pub href: String,
    pub rel: &'static str,
    #[serde(rename = "type")]
    pub media: &'static str,
    /// The URL of what links.
    pub value: Cow<'a, str>,
}

/// Section 4.3: a notice or a remark.
#[derive(Serialize)]
pub struct Notice<'a> {
    pub description: Vec<Cow<'a, str>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub links: Vec<WebLink<'a>>,
    pub title: &'static str,
    #[serde(rename = "type", skip_serializing_if = "Option::is_none")]
    pub kind: Option<&'static str>,
}

impl<'a> Notice<'a> {
    pub fn new(title: &'static str, lines: impl IntoIterator<Item: Into<Cow<'a, str>>>) -> Self {
        let description = lines.into_iter().map(Into::into).collect();
        Self { description, links: Vec::new(), title, kind: None }
    }
}

/// Section 4.5.
#[derive(Serialize)]
pub struct Event {
    #[serde(rename = "eventAction")]
    pub action: &'static str,
    #[serde(rename = "eventDate")]
    pub date: Timestamp,
}

/// Section 4.8.
#[derive(Serialize)]
pub struct PublicId {
    pub identifier: String,
    #[serde(rename = "type")]
    pub kind: &'static str,
}

/// A name server's addresses.
#[derive(Serialize)]
pub struct IpAddresses {
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub v4: Vec<IpAddr>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub v6: Vec<IpAddr>,
}

impl IpAddresses {
    fn is_empty(&self) -> bool {
        self.v4.is_empty() && self.v6.is_empty()
    }
}

/// The names of an IDN set that stand to a domain in one way.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Variants<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub idn_table: Option<&'a Handle>,
    pub relation: [&'static str; 2],
    pub variant_names: Vec<VariantName<'a>>,
}

/// One name of an IDN set.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct VariantName<'a> {
    pub ldh_name: &'a DomainName,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unicode_name: Option<String>,
}

/// A domain's DNSSEC data.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct SecureDns<'a> {
    pub delegation_signed: bool,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub ds_data: Vec<DsData<'a>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub key_data: Vec<KeyData<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_sig_life: Option<u32>,
}

/// A DS record.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct DsData<'a> {
    pub algorithm: u32,
    pub digest: &'a str,
    pub digest_type: u32,
    pub key_tag: u32,
}

/// A DNSKEY record.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct KeyData<'a> {
    pub algorithm: u32,
    pub flags: u32,
    pub protocol: u32,
    pub public_key: &'a str,
}
