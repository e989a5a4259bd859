//! A registered name.

use super::relation::Fields;
use super::{
    ContactLink, DomainName, FurtherReason, Handle, IpAddress, PrivacyFlag, Provenance, Status,
    StatusEntry, Text, Timestamp, Transfer,
};

object! {
    /// A registered name. It refers to contacts, hosts and registrars by their keys.
    Domain in "domain" (name: DomainName, roid: Handle) {
        registrant: Option<Handle> => Essential,
        expires_at: Option<Timestamp> => Essential,
        provenance: Provenance => Essential(registrar, created_at),
        unicode_name: Option<Text>,
        idn_table: Option<Handle>,
        /// The name of which this one is an IDN variant.
        original_name: Option<DomainName>,
        max_signature_life: Option<u32>,
    } {
        statuses: StatusEntry = Deposit "domain_status" => Essential,
        grace: GraceEntry = Deposit "domain_grace" => Transient,
        contacts: ContactLink = Deposit "domain_contact",
        name_servers: NameServer = Deposit "domain_nameserver" => Essential,
        glue: Glue = Deposit "domain_glue",
        ds: DelegationSigner = Deposit "domain_ds",
        keys: DnsKey = Deposit "domain_key",
        transfer: Transfer = Deposit "domain_transfer" => Transient,
        detail: DomainDetail = Operator "domain_detail" => Details,
        reasons: FurtherReason = Deposit "domain_status_reason" => Transient,
    }
}

impl Domain {
    pub fn has(&self, status: Status) -> bool {
        self.statuses.iter().any(|entry| entry.status == status)
    }

    /// Cancelled, and waiting to be released.
    pub fn is_ending(&self) -> bool {
        self.has(Status::PendingDelete)
            || self.grace.iter().any(|entry| Grace::ENDING.contains(&entry.status))
            || self.detail.iter().any(|detail| detail.cancelled_at.is_some())
    }

    pub fn is_held(&self) -> bool {
        self.has(Status::ClientHold) || self.has(Status::ServerHold)
    }

    pub fn is_signed(&self) -> bool {
        !self.ds.is_empty() || !self.keys.is_empty()
    }

    /// Its EPP statuses, then its grace statuses, each once.
    pub fn status_words(&self) -> Vec<&'static str> {
        let own = self.statuses.iter().map(|entry| entry.status.word());
        let mut words = Vec::new();
        for word in own.chain(self.grace.iter().map(|entry| entry.status.word())) {
            if !words.contains(&word) {
                words.push(word);
            }
        }
        words
    }

    /// In the registrar's order, each host once.
    pub fn distinct_name_servers(&self) -> impl Iterator<Item = &NameServer> {
        let all = &self.name_servers;
        let is_first = |at: usize| all[..at].iter().all(|other| other.host != all[at].host);
        all.iter().enumerate().filter(move |(at, _)| is_first(*at)).map(|(_, server)| server)
    }

    pub fn glue_of(&self, host: &DomainName) -> impl Iterator<Item = &IpAddress> {
        self.glue.iter().filter(move |glue| glue.host == *host).map(|glue| &glue.address)
    }
}

string_enum! {
    /// The grace statuses of RFC 3915.
    Grace, "a grace status", loosely {
        AddPeriod = "addPeriod",
        AutoRenewPeriod = "autoRenewPeriod",
        RenewPeriod = "renewPeriod",
        TransferPeriod = "transferPeriod",
        PendingDelete = "pendingDelete",
        PendingRestore = "pendingRestore",
        RedemptionPeriod = "redemptionPeriod",
    }
}

impl Grace {
    /// Those that follow a deletion.
    pub const ENDING: [Self; 3] =
        [Self::RedemptionPeriod, Self::PendingRestore, Self::PendingDelete];
}

record! {
    /// A grace status of a domain, with the text that explains it.
    GraceEntry {
        status: Grace,
        reason: Option<Text> => Transient,
        language: Option<Text> => Transient,
    }
}

record! {
    /// A name server of a domain, at its place in the registrar's order.
    NameServer {
        position: Option<u32>,
        host: DomainName,
        /// True for a host attribute, which has no host object and keeps its addresses as glue.
        is_attribute: Option<bool>,
    }
}

impl NameServer {
    pub fn is_attribute(&self) -> bool {
        self.is_attribute == Some(true)
    }
}

record! {
    /// An address of a name server that is a host attribute.
    Glue { host: DomainName, address: IpAddress }
}

record! {
    /// A DS record, and the key that it was made from where the registrar gave that too.
    DelegationSigner {
        key_tag: u32,
        algorithm: u32,
        digest_type: u32,
        digest: Text,
        key_flags: Option<u32>,
        key_protocol: Option<u32>,
        key_algorithm: Option<u32>,
        public_key: Option<Text>,
    }
}

impl DelegationSigner {
    /// The key that it was made from, if all of that is given.
    pub fn key(&self) -> Option<DnsKey> {
        Some(DnsKey {
            flags: self.key_flags?,
            protocol: self.key_protocol?,
            algorithm: self.key_algorithm?,
            public_key: self.public_key.clone()?,
        })
    }
}

record! {
    /// A DNSKEY record, with its key in Base64.
    DnsKey { flags: u32, protocol: u32, algorithm: u32, public_key: Text }
}

string_enum! {
    /// The type that a whois-data set gives a domain.
    #[derive(Default)]
    DomainKind, "a whois-data domain type" {
        #[default]
        Standard = "STANDARD-DOMAIN",
        BasicDefensive = "BASIC-DEFENSIVE",
        PremiumDefensive = "PREMIUM-DEFENSIVE",
        StandardDefensive = "STANDARD-DEFENSIVE",
    }
}

record! {
    /// What some formats and dialects say of a domain, and no deposit does.
    #[derive(Default)]
    DomainDetail {
        kind: Option<DomainKind>,
        trademark_name: Option<Text>,
        trademark_date: Option<Timestamp>,
        trademark_number: Option<Text>,
        trademark_country: Option<Text>,
        /// When the name first appeared in the registry, before any re-registration.
        first_created_at: Option<Timestamp>,
        cancelled_at: Option<Timestamp> => Transient,
        locked_at: Option<Timestamp> => Transient,
        /// When a cancelled name comes out of quarantine.
        release_at: Option<Timestamp> => Transient,
        delegate_requested: Option<bool>,
        /// The holder has asked that no contact of this domain be published.
        opt_out: Option<PrivacyFlag> => Privacy,
        /// Where a foreign holder can be served with legal papers.
        domicile: Option<Text>,
    }
}
