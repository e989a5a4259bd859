//! What a copy may have wrong, where it could not be given its chain exactly.

use anyhow::Result;

use super::chain::{Candidate, Plan, describe, describe_base};
use super::input::Opened;
use crate::model::SetIdentity;
use crate::store::{Doubt, Load, Position};
use crate::support::text::{counted, some_of};

/// What may be lost in the gap before the document at `place`.
pub fn describe_crossing(plan: &Plan, place: usize) -> String {
    let [before, after] = [place - 1, place].map(|place| plan.chain[place].header());
    format!(
        "{} follows {}, and was applied after {}. Changes made after {} and before {} may be lost",
        describe(after),
        describe_base(after),
        describe(before),
        before.as_of,
        after.as_of
    )
}

/// What a copy may have wrong, once it has been patched where it should have been built again.
pub fn doubts_of_patch(load: &mut Load, plan: &Plan) -> Result<Vec<Doubt>> {
    let mut reasons = Vec::new();
    for Candidate { name, .. } in plan.unapplied() {
        reasons.push(format!("{name} could not be applied"));
    }
    let undone = plan.undone();
    if reasons.is_empty() && !undone.is_empty() {
        let names: Vec<_> = undone.iter().map(|document| describe(&document.header)).collect();
        let names = some_of(&names, 3);
        let applied: Vec<_> = plan.identities().skip(plan.start).collect();
        let leftovers = load.leftovers(&undone[0].header.tld, &undone, &applied)?;
        if undone.iter().any(|document| document.digest.is_empty() || document.header.is_full()) {
            reasons.push(format!("it may keep changes of {names}, which no longer count"));
        } else if leftovers.count > 0 {
            let more = if leftovers.count > leftovers.examples.len() as u64 { ", …" } else { "" };
            reasons.push(format!(
                "it keeps what {names} did to {}, which no longer counts ({}{more})",
                counted(leftovers.count, "object"),
                leftovers.examples.join(", ")
            ));
        }
    }
    let gone = plan.chain.iter().filter(|member| !member.is_present);
    let gone: Vec<_> = gone.map(|member| member.name.as_str()).collect();
    let doubt = |reason: String| Doubt {
        salvaged: false,
        reason: format!("{reason}. To build it again takes the files of {}", some_of(&gone, 7)),
    };
    Ok(reasons.into_iter().map(doubt).collect())
}

/// The documents that a plan does not apply, with the caveats that the copy has of them.
pub fn standing_chain(plan: &Plan, position: Option<&Position>) -> Vec<SetIdentity> {
    let kept = |identity: &SetIdentity| {
        let mut loaded = position.iter().flat_map(|copy| &copy.chain);
        let same = loaded.find(|it| !it.digest.is_empty() && it.digest == identity.digest);
        same.unwrap_or(identity).clone()
    };
    plan.identities().take(plan.start).map(kept).collect()
}

/// Why the document at `place`, which has just been applied, may not give what its sender has.
pub fn caveats(plan: &Plan, place: usize, opened: &Opened) -> Vec<String> {
    let mut counts = opened.findings.summary();
    counts.0.retain(|group| group.rule == "count");
    counts.lines().into_iter().chain(plan.caveats[place].clone()).collect()
}
