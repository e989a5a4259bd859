//! What a search for names asks.

use std::net::IpAddr;

use crate::model::{DomainName, IpAddress, Value};

/// A name, or a name with one asterisk at the end of a label, as RFC 9082 has it.
#[derive(Clone)]
pub enum NamePattern {
    Exact(DomainName),
    /// What stands before and after the asterisk, in normal form.
    Partial {
        start: String,
        end: String,
    },
}

impl NamePattern {
    /// No index finds a name by its end, or by a part of a U-label, so neither is a pattern.
    pub fn parse(text: &str) -> Option<Self> {
        let Some((start, end)) = text.trim().split_once('*') else {
            return DomainName::parse(text).map(Self::Exact);
        };
        let (labels, partial) = start.split_at(start.rfind('.').map_or(0, |at| at + 1));
        let labels = match labels {
            "" => String::new(),
            _ => format!("{}.", DomainName::parse(labels)?),
        };
        let end = match end {
            "" | "." => String::new(),
            _ => format!(".{}", DomainName::parse(end.strip_prefix('.')?)?),
        };
        let partial = partial.to_ascii_lowercase();
        let is_label = partial.is_empty() || DomainName::is_normal(partial.as_bytes());
        (is_label && !start.is_empty()).then(|| Self::Partial { start: labels + &partial, end })
    }

    fn matches(&self, name: &DomainName) -> bool {
        match self {
            Self::Exact(exact) => name == exact,
            Self::Partial { start, end } => {
                name.strip_prefix(start).is_some_and(|rest| rest.ends_with(end))
            }
        }
    }
}

/// Which domains or hosts to list.
#[derive(Clone)]
pub enum Search {
    Domains(NamePattern),
    DomainsByNameServer(NamePattern),
    DomainsByAddress(IpAddr),
    Hosts(NamePattern),
    HostsByAddress(IpAddr),
    /// The domains and reserved names whose original this is.
    Variants(DomainName),
}

impl Search {
    pub fn finds_hosts(&self) -> bool {
        matches!(self, Self::Hosts(_) | Self::HostsByAddress(_))
    }

    /// SQL finds more than was asked for. `value` is the name or address by which it found a row.
    pub fn accepts(&self, value: &str) -> bool {
        match self {
            Self::Domains(pattern) | Self::DomainsByNameServer(pattern) | Self::Hosts(pattern) => {
                DomainName::parse(value).is_some_and(|name| pattern.matches(&name))
            }
            Self::DomainsByAddress(ip) | Self::HostsByAddress(ip) => {
                IpAddress::from_text(value).is_some_and(|address| address.ip == *ip)
            }
            Self::Variants(_) => true,
        }
    }
}
