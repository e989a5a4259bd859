//! What a registry holds besides registrations: names that cannot be had, IDN tables, and the
//! parameters of each TLD.

use super::relation::Fields;
use super::{DomainName, Handle, Text, Timestamp};

object! {
    /// A name that is not registered and not free.
    ReservedName in "reserved_name" (name: DomainName, state: NameState) {
        unicode_name: Option<Text>,
        idn_table: Option<Handle>,
        original_name: Option<DomainName>,
        mirrors_name_servers: Option<bool>,
        created_at: Option<Timestamp> => ChangeTime,
    } {
        links: LinkedName = Operator "linked_name",
    }
}

string_enum! {
    /// Why a name cannot be registered.
    NameState, "a state of a reserved name" {
        Withheld = "withheld",
        Blocked = "blocked",
        Mirrored = "mirrored",
        Prohibited = "prohibited",
        Conflicted = "conflicted",
        Reserved = "reserved",
        Resolved = "resolved",
        Requested = "requested",
        Withdrawn = "withdrawn",
        Excluded = "excluded",
    }
}

impl NameState {
    /// The states of RFC 9022's NNDN. The others are those of the .nz and SIDN dialects.
    pub const IN_DEPOSITS: [Self; 3] = [Self::Withheld, Self::Blocked, Self::Mirrored];
}

record! {
    /// A registered name whose holder has a claim on the reserved one.
    LinkedName { domain: DomainName }
}

object! {
    /// A table of the characters that a name may have, known by its URL.
    IdnTable in "idn_table" (id: Handle) { url: Option<Text>, policy_url: Option<Text>, } {
        zones: ZoneLink = Operator "idn_table_zone",
    }
}

record! {
    /// A TLD that an object belongs to, whether or not anything there refers to it.
    ZoneLink { zone: DomainName }
}

object! {
    /// A TLD.
    Zone in "zone" (name: DomainName) {} {
        parameters: EppParameter = Deposit "epp_parameter" => Essential,
        policies: Policy = Deposit "escrow_policy",
    }
}

string_enum! {
    /// An item of the EPP greeting. The `dcp_` ones are its data collection policy.
    Parameter, "an EPP parameter" {
        Version = "version",
        Language = "language",
        ObjectUri = "object_uri",
        ExtensionUri = "extension_uri",
        Access = "dcp_access",
        /// Begins a statement: the purposes, recipients and retention after it are its own.
        Statement = "dcp_statement",
        Purpose = "dcp_purpose",
        Recipient = "dcp_recipient",
        Retention = "dcp_retention",
        ExpiresAt = "dcp_expires_at",
        ExpiresAfter = "dcp_expires_after",
    }
}

record! {
    /// One item of a TLD's EPP greeting, at its place in that.
    EppParameter { position: u32, name: Parameter, value: Option<Text>, description: Option<Text> }
}

record! {
    /// An element that RFC 9022 leaves optional and this registry requires.
    Policy { scope: Text, element: Text }
}
