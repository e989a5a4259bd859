//! The one status that a set gives a domain, and the EPP status that a recipient stores for it.

use crate::model::{Domain, Status};

/// In order of precedence.
pub const STATUSES: [(&str, Status); 9] = [
    ("PENDING-DELETE", Status::PendingDelete),
    ("PENDING-TRANSFER", Status::PendingTransfer),
    ("HOLD", Status::ServerHold),
    ("CLIENT-HOLD", Status::ClientHold),
    ("NEW", Status::PendingCreate),
    ("INACTIVE", Status::Inactive),
    ("LOCK", Status::ServerUpdateProhibited),
    ("CLIENT-LOCK", Status::ClientUpdateProhibited),
    ("ACTIVE", Status::Ok),
];

/// The one word in which a set sums up a domain's statuses.
pub fn of(domain: &Domain) -> &'static str {
    use Status::{
        ClientDeleteProhibited, ClientRenewProhibited, ClientTransferProhibited,
        ClientUpdateProhibited, ServerDeleteProhibited, ServerRenewProhibited,
        ServerTransferProhibited, ServerUpdateProhibited,
    };
    let may_be_active = !domain.name_servers.is_empty() && domain.unknown_statuses.is_empty();
    let implied = if may_be_active { Status::Ok } else { Status::Inactive };
    let stands_for = |status| match status {
        ServerDeleteProhibited | ServerRenewProhibited | ServerTransferProhibited => {
            ServerUpdateProhibited
        }
        ClientDeleteProhibited | ClientRenewProhibited | ClientTransferProhibited => {
            ClientUpdateProhibited
        }
        other => other,
    };
    let applies = |status| {
        status == implied || domain.statuses.iter().any(|entry| stands_for(entry.status) == status)
    };
    STATUSES.iter().find(|(_, status)| applies(*status)).map_or("ACTIVE", |(word, _)| word)
}
