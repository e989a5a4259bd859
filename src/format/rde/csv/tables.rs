//! The CSV definitions that RFC 9022 names, and the fields of each.

use super::fields::Field::{self, *};
use crate::model::ObjectKind;

/// Where in a deposit a definition stands.
#[derive(Clone, Copy, PartialEq)]
pub enum Section {
    Contents,
    Deletes,
}

/// What the rows of a table are to their object.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Parent,
    Statuses,
    Contacts,
    HostObjects,
    HostAttributes,
    Dnssec,
    Transfer,
    Addresses,
    Postal,
    Disclosure,
}

/// What the RFC asks of the definitions of one name.
pub struct Table {
    pub name: &'static str,
    pub kind: ObjectKind,
    pub role: Role,
    /// The first of these that has a value names the row's object.
    pub keys: &'static [Field],
    /// Of each of these lists, a definition must have one field.
    pub required: &'static [&'static [Field]],
    pub optional: &'static [Field],
}

impl Table {
    /// In `deletes`, only the parent tables are known, and only their keys count.
    pub fn find(kind: ObjectKind, name: &str, section: Section) -> Option<&'static Self> {
        let table =
            TABLES.iter().find(|it| it.kind == kind && it.name.eq_ignore_ascii_case(name))?;
        (section == Section::Contents || table.role == Role::Parent).then_some(table)
    }

    /// Whether the values of a field have a place in the table's objects.
    pub fn takes(&self, field: Field) -> bool {
        let mut lists = [self.keys, self.optional].into_iter().chain(self.required.iter().copied());
        lists.any(|fields| fields.contains(&field))
    }
}

const TABLES: &[Table] = &[
    Table {
        name: "domain",
        kind: ObjectKind::Domain,
        role: Role::Parent,
        keys: &[DomainName],
        required: &[&[Roid], &[Sponsor, IanaId]],
        optional: &[
            UnicodeName,
            IdnTable,
            OriginalName,
            Registrant,
            ExpiresAt,
            CreatedBy,
            CreatedByClient,
            CreatedAt,
            UpdatedBy,
            UpdatedByClient,
            UpdatedAt,
            TransferredAt,
        ],
    },
    Table {
        name: "domainContacts",
        kind: ObjectKind::Domain,
        role: Role::Contacts,
        keys: &[DomainName],
        required: &[&[ContactId], &[ContactType]],
        optional: &[],
    },
    Table {
        name: "domainStatuses",
        kind: ObjectKind::Domain,
        role: Role::Statuses,
        keys: &[DomainName],
        required: &[&[DomainStatus], &[GraceStatus]],
        optional: &[StatusDescription, Language],
    },
    Table {
        name: "domainNameServers",
        kind: ObjectKind::Domain,
        role: Role::HostObjects,
        keys: &[DomainName],
        required: &[&[HostName, Roid]],
        optional: &[],
    },
    Table {
        name: "domainNameServersAddresses",
        kind: ObjectKind::Domain,
        role: Role::HostAttributes,
        keys: &[DomainName],
        required: &[&[HostName]],
        optional: &[Address, AddressVersion],
    },
    Table {
        name: "dnssec",
        kind: ObjectKind::Domain,
        role: Role::Dnssec,
        keys: &[DomainName],
        required: &[
            &[KeyTag, KeyFlags],
            &[DsAlgorithm, KeyProtocol],
            &[DigestType, KeyAlgorithm],
            &[Digest, PublicKey],
        ],
        optional: &[MaxSignatureLife],
    },
    Table {
        name: "domainTransfer",
        kind: ObjectKind::Domain,
        role: Role::Transfer,
        keys: &[DomainName],
        required: &[&[TransferStatus], &[RequestedBy], &[RequestedAt], &[ActedBy], &[ActedAt]],
        optional: &[RequestedByClient, ActedByClient, ExpiresAt],
    },
    Table {
        name: "host",
        kind: ObjectKind::Host,
        role: Role::Parent,
        keys: &[Roid],
        required: &[&[HostName]],
        optional: &[
            Sponsor,
            IanaId,
            CreatedBy,
            CreatedByClient,
            CreatedAt,
            UpdatedBy,
            UpdatedByClient,
            UpdatedAt,
            TransferredAt,
        ],
    },
    Table {
        name: "hostStatuses",
        kind: ObjectKind::Host,
        role: Role::Statuses,
        keys: &[Roid],
        required: &[&[HostStatus]],
        optional: &[StatusDescription, Language],
    },
    Table {
        name: "hostAddresses",
        kind: ObjectKind::Host,
        role: Role::Addresses,
        keys: &[Roid],
        required: &[&[Address], &[AddressVersion]],
        optional: &[],
    },
    Table {
        name: "contact",
        kind: ObjectKind::Contact,
        role: Role::Parent,
        keys: &[ContactId],
        required: &[&[Roid], &[Email], &[Sponsor, IanaId]],
        optional: &[
            Voice,
            VoiceExtension,
            Fax,
            FaxExtension,
            CreatedBy,
            CreatedByClient,
            CreatedAt,
            UpdatedBy,
            UpdatedByClient,
            UpdatedAt,
            TransferredAt,
        ],
    },
    Table {
        name: "contactStatuses",
        kind: ObjectKind::Contact,
        role: Role::Statuses,
        keys: &[ContactId],
        required: &[&[ContactStatus]],
        optional: &[StatusDescription, Language],
    },
    Table {
        name: "contactPostal",
        kind: ObjectKind::Contact,
        role: Role::Postal,
        keys: &[ContactId],
        required: &[&[PostalType], &[ContactName], &[Street], &[City], &[Country]],
        optional: &[Organization, State, PostalCode],
    },
    Table {
        name: "contactTransfer",
        kind: ObjectKind::Contact,
        role: Role::Transfer,
        keys: &[ContactId],
        required: &[&[TransferStatus], &[RequestedBy], &[RequestedAt], &[ActedBy], &[ActedAt]],
        optional: &[RequestedByClient, ActedByClient],
    },
    Table {
        name: "contactDisclose",
        kind: ObjectKind::Contact,
        role: Role::Disclosure,
        keys: &[ContactId],
        required: &[],
        optional: &[
            DiscloseFlag,
            DiscloseNameLoc,
            DiscloseNameInt,
            DiscloseOrgLoc,
            DiscloseOrgInt,
            DiscloseAddrLoc,
            DiscloseAddrInt,
            DiscloseVoice,
            DiscloseFax,
            DiscloseEmail,
        ],
    },
    Table {
        name: "registrar",
        kind: ObjectKind::Registrar,
        role: Role::Parent,
        keys: &[RegistrarId, IanaId],
        required: &[&[RegistrarName]],
        optional: &[
            RegistrarStatus,
            Street,
            City,
            State,
            PostalCode,
            Country,
            Voice,
            VoiceExtension,
            Fax,
            FaxExtension,
            Email,
            Url,
            WhoisUrl,
            CreatedAt,
            UpdatedAt,
        ],
    },
    Table {
        name: "idnLanguage",
        kind: ObjectKind::IdnTable,
        role: Role::Parent,
        keys: &[IdnTable],
        required: &[&[Url]],
        optional: &[],
    },
    Table {
        name: "NNDN",
        kind: ObjectKind::ReservedName,
        role: Role::Parent,
        keys: &[ReservedName],
        required: &[&[NameState]],
        optional: &[UnicodeName, IdnTable, ReservedOriginalName, MirrorsNameServers, CreatedAt],
    },
];
