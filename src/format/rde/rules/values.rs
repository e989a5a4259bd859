//! Whether single values are well formed.

use crate::model::{DelegationSigner, DomainName, Status, StatusEntry, country};

/// A code that ISO 3166 has assigned. Kosovo's `XK` is in use, and is none.
pub fn is_country(code: &str) -> bool {
    country::name(code).is_some() && !code.eq_ignore_ascii_case("XK")
}

/// An `addr-spec` of RFC 5322, with the characters that RFC 6532 adds.
pub fn is_email(text: &str) -> bool {
    let is_atoms = |text: &str| {
        let fits = |byte: u8| {
            byte.is_ascii_alphanumeric() || byte > 0x7f || b"!#$%&'*+-/=?^_`{|}~".contains(&byte)
        };
        text.split('.').all(|atom| !atom.is_empty() && atom.bytes().all(fits))
    };
    let is_enclosed = |text: &str, [open, close]: [char; 2]| {
        let inner = text.strip_prefix(open).and_then(|text| text.strip_suffix(close));
        inner.is_some_and(|text| {
            !text.replace("\\\\", "").replace("\\\"", "").contains([open, close])
        })
    };
    text.trim_ascii().rsplit_once('@').is_some_and(|(local, domain)| {
        (is_atoms(local) || is_enclosed(local, ['"'; 2]))
            && (is_atoms(domain) || is_enclosed(domain, ['[', ']']))
    })
}

pub fn is_url(text: &str) -> bool {
    let has_host = match url::Url::parse(text) {
        Ok(url) => url.has_host(),
        Err(url::ParseError::IdnaError) => {
            DomainName::of_url(text).is_some_and(|host| host.is_host_name())
        }
        Err(_) => false,
    };
    has_host && !text.contains(' ')
}

/// How many hexadecimal digits the digest of a DS record has, for the types that IANA has assigned:
/// SHA-1, SHA-256, two of GOST, SHA-384 and SM3.
pub fn digest_length(ds: &DelegationSigner) -> Option<usize> {
    match ds.digest_type {
        1 => Some(40),
        2 | 3 | 5 | 6 => Some(64),
        4 => Some(96),
        _ => None,
    }
}

/// Two statuses that RFC 5731, 5732 and 5733 do not let one object have.
pub fn clashing_statuses(entries: &[StatusEntry]) -> Option<[Status; 2]> {
    use Status::{
        ClientDeleteProhibited, ClientRenewProhibited, ClientTransferProhibited,
        ClientUpdateProhibited, PendingCreate, PendingDelete, PendingRenew, PendingTransfer,
        PendingUpdate, ServerDeleteProhibited, ServerRenewProhibited, ServerTransferProhibited,
        ServerUpdateProhibited,
    };
    let is_pending = |status| {
        matches!(
            status,
            PendingCreate | PendingDelete | PendingRenew | PendingTransfer | PendingUpdate
        )
    };
    let clashes = |pair: &[Status; 2]| match *pair {
        [one, other] if one == other => false,
        [Status::Ok, other] => other != Status::Linked,
        [PendingDelete, ClientDeleteProhibited | ServerDeleteProhibited]
        | [PendingRenew, ClientRenewProhibited | ServerRenewProhibited]
        | [PendingTransfer, ClientTransferProhibited | ServerTransferProhibited]
        | [PendingUpdate, ClientUpdateProhibited | ServerUpdateProhibited] => true,
        [one, other] => is_pending(one) && is_pending(other),
    };
    entries
        .iter()
        .flat_map(|one| entries.iter().map(|other| [one.status, other.status]))
        .find(clashes)
}
