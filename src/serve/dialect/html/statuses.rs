//! Each status in plain words.

/// `word` is an EPP status or a grace status.
pub fn explain(word: &str) -> String {
    let (who, rest) = match (word.strip_prefix("client"), word.strip_prefix("server")) {
        (Some(rest), _) => ("The registrar", rest),
        (_, Some(rest)) => ("The registry", rest),
        _ => ("", word),
    };
    let said = match rest {
        "DeleteProhibited" => " has protected it from being deleted.",
        "RenewProhibited" => " has stopped it from being renewed.",
        "TransferProhibited" => " has locked it against moving to another registrar.",
        "UpdateProhibited" => " has locked it against changes.",
        "Hold" => " has taken it out of the DNS, so its website and e-mail do not work.",
        "ok" => "In good standing, with no locks and nothing pending.",
        "locked" => "It has a lock. This copy does not say against what.",
        "linked" => "In use by at least one domain.",
        "inactive" => "It has no name servers, so it is not in the DNS.",
        "pendingCreate" => "It has been applied for, and the registry has yet to decide.",
        "pendingDelete" => "It is being deleted.",
        "pendingRenew" => "A renewal is being processed.",
        "pendingTransfer" => "It is being moved to another registrar.",
        "pendingUpdate" => "A change is being processed.",
        "addPeriod" => "Newly registered. The registrar can still undo that.",
        "autoRenewPeriod" => "Just renewed automatically. The registrar can still undo that.",
        "renewPeriod" => "Just renewed. The registrar can still undo that.",
        "transferPeriod" => "Just moved to its present registrar.",
        "redemptionPeriod" => "Deleted, but its holder can still have it restored.",
        "pendingRestore" => "Its holder has asked for it to be restored.",
        _ => "",
    };
    format!("{who}{said}")
}

#[cfg(test)]
mod tests {
    use crate::model::{Grace, Status};

    #[test]
    fn every_status_has_a_sentence() {
        for word in Status::ALL
            .iter()
            .map(|status| status.word())
            .chain(Grace::ALL.iter().map(|grace| grace.word()))
        {
            assert!(super::explain(word).ends_with('.'), "{word}");
        }
    }
}
