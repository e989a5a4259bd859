//! What domains, hosts, contacts and registrars share.

use super::{Handle, ObjectKind, Text, Timestamp, Type, Value};

string_enum! {
    /// The statuses of RFC 5731, 5732 and 5733. The synonyms are RDAP's, from RFC 8056.
    Status, "an EPP status", loosely {
        Ok = "ok" | "active",
        Linked = "linked" | "associated",
        Inactive = "inactive",
        ClientDeleteProhibited = "clientDeleteProhibited",
        ClientHold = "clientHold",
        ClientRenewProhibited = "clientRenewProhibited",
        ClientTransferProhibited = "clientTransferProhibited",
        ClientUpdateProhibited = "clientUpdateProhibited",
        PendingCreate = "pendingCreate",
        PendingDelete = "pendingDelete",
        PendingRenew = "pendingRenew",
        PendingTransfer = "pendingTransfer",
        PendingUpdate = "pendingUpdate",
        ServerDeleteProhibited = "serverDeleteProhibited",
        ServerHold = "serverHold",
        ServerRenewProhibited = "serverRenewProhibited",
        ServerTransferProhibited = "serverTransferProhibited",
        ServerUpdateProhibited = "serverUpdateProhibited",
    }
}

impl Status {
    /// Whether EPP gives this status to a domain, a host or a contact.
    pub fn applies_to(self, kind: ObjectKind) -> bool {
        match self {
            Self::Inactive
            | Self::ClientHold
            | Self::ServerHold
            | Self::PendingRenew
            | Self::ClientRenewProhibited
            | Self::ServerRenewProhibited => kind == ObjectKind::Domain,
            Self::ClientTransferProhibited | Self::ServerTransferProhibited => {
                kind != ObjectKind::Host
            }
            Self::Linked => kind != ObjectKind::Domain,
            _ => true,
        }
    }
}

record! {
    /// A status of an object, with the text that explains it.
    StatusEntry {
        status: Status,
        reason: Option<Text> => Transient,
        language: Option<Text> => Transient,
    }
}

impl StatusEntry {
    /// Gives a host or a contact for which the database has no status the one that EPP implies.
    /// Says whether it did.
    pub fn imply_ok(entries: &mut Vec<Self>, unknown: &[Text]) -> bool {
        let has_none = entries.is_empty() && unknown.is_empty();
        if has_none {
            entries.push(Status::Ok.into());
        }
        has_none
    }

    /// Takes `ok` from an object that has `unknown` statuses, any of which may deny it.
    pub fn drop_ok_if_unknown(entries: &mut Vec<Self>, unknown: &[Text]) {
        entries.retain(|entry| entry.status != Status::Ok || unknown.is_empty());
    }
}

impl From<Status> for StatusEntry {
    fn from(status: Status) -> Self {
        Self { status, reason: None, language: None }
    }
}

record! {
    /// Another text for a status that an object has already, most often in another language.
    FurtherReason {
        status: Text,
        reason: Option<Text> => Transient,
        language: Option<Text> => Transient,
        is_grace: Option<bool>,
    }
}

impl FurtherReason {
    pub fn is_grace(&self) -> bool {
        self.is_grace == Some(true)
    }

    /// Whether it is for one of these EPP statuses.
    pub fn explains(&self, entries: &[StatusEntry]) -> bool {
        !self.is_grace() && entries.iter().any(|entry| entry.status.word() == self.status)
    }
}

record! {
    /// Who sponsors an object, and who made and changed it when.
    #[derive(Default)]
    Provenance {
        registrar: Option<Handle>,
        created_at: Option<Timestamp> => ChangeTime,
        updated_at: Option<Timestamp> => ChangeTime,
        created_by: Option<Handle>,
        updated_by: Option<Handle>,
        transferred_at: Option<Timestamp> => ChangeTime,
        created_by_client: Option<Text>,
        updated_by_client: Option<Text>,
    }
}

string_enum! {
    /// How a request to transfer an object stands.
    TransferStatus, "an EPP transfer status", loosely {
        ClientApproved = "clientApproved",
        ClientCancelled = "clientCancelled",
        ClientRejected = "clientRejected",
        Pending = "pending",
        ServerApproved = "serverApproved",
        ServerCancelled = "serverCancelled",
    }
}

record! {
    /// The latest request to transfer an object.
    Transfer {
        status: TransferStatus,
        requested_by: Option<Handle>,
        requested_by_client: Option<Text>,
        requested_at: Option<Timestamp> => ChangeTime,
        acted_by: Option<Handle>,
        acted_by_client: Option<Text>,
        acted_at: Option<Timestamp>,
        expires_at: Option<Timestamp>,
    }
}

string_enum! {
    /// What a contact is to a domain or a registrar.
    Role, "a contact's role" {
        Admin = "admin",
        Tech = "tech",
        Billing = "billing",
        /// The contact that carries a registrar's name and address in a whois-data set.
        Main = "main",
    }
}

record! {
    /// EPP allows a contact with no role.
    ContactLink { contact: Handle, role: Option<Role> }
}

/// The contacts in a role, lowest handle first.
pub fn in_role(links: &[ContactLink], role: Role) -> impl Iterator<Item = &Handle> {
    links.iter().filter(move |link| link.role == Some(role)).map(|link| &link.contact)
}

string_enum! {
    /// `int` is written in ASCII, and `loc` in any script. `int` sorts first.
    Form, "int or loc" { Int = "int", Loc = "loc" }
}

record! {
    /// A postal address. The country is its ISO 3166 code.
    #[derive(Default)]
    Address {
        street1: Option<Text>,
        street2: Option<Text>,
        street3: Option<Text>,
        city: Option<Text>,
        state: Option<Text>,
        postal_code: Option<Text>,
        country: Option<Text>,
    }
}

impl Address {
    pub fn street(&self) -> impl Iterator<Item = &str> {
        [&self.street1, &self.street2, &self.street3].into_iter().filter_map(Option::as_deref)
    }
}

string_enum! {
    /// How one postal form was derived from the other.
    Conversion, "transliteration, translation or userinput" {
        Transliteration = "transliteration",
        Translation = "translation",
        UserInput = "userinput",
    }
}

record! {
    /// The languages of a postal form, and how it was derived from the other one.
    FormLanguage {
        form: Form,
        conversion: Option<Conversion>,
        name_language: Option<Text>,
        organization_language: Option<Text>,
        address_language: Option<Text>,
        country_name: Option<Text>,
    }
}

record! {
    /// Phone numbers are in EPP's form, `+64.45550100`.
    #[derive(Default)]
    ContactPoints {
        email: Option<Text>,
        phone: Option<Text>,
        fax: Option<Text>,
        phone_extension: Option<Text>,
        fax_extension: Option<Text>,
    }
}

/// A request for privacy. Whatever is not plainly false is true, so that a doubtful one never discloses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct PrivacyFlag(pub bool);

impl Value for PrivacyFlag {
    const TYPE: Type = Type::Boolean;
    const EXPECTED: &str = bool::EXPECTED;

    fn from_text(text: &str) -> Option<Self> {
        Some(Self(bool::from_text(text) != Some(false)))
    }

    fn is_true(&self) -> bool {
        self.0
    }

    fn put(&self, row: &mut Vec<u8>) {
        self.0.put(row);
    }
}
