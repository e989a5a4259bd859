//! The second day. Of each 500 domains, four change and one is joined by a new one.

use anyhow::Result;

use super::contact::{email, holder};
use super::domain::{domain, grace};
use super::plan::{DAY, Plan, touch, years_later};
use super::random::random;
use super::schedule::{BLOCK, EVENTS, Event};
use crate::format::Sink;
use crate::model::{Change, Grace, Status, Target};

pub fn send(plan: &Plan, sink: &mut Sink) -> Result<()> {
    // What a tiny registry has no domain for happens to the first, which is never deleted.
    let spare = EVENTS[1..].iter().filter(|(place, _)| (1..=*place).contains(&plan.domains));
    change(plan, 0, &spare.map(|(_, event)| *event).collect::<Vec<_>>(), sink)?;
    let blocks = plan.domains.div_ceil(BLOCK).max(1);
    for block in 0..blocks {
        for (place, event) in EVENTS {
            let index = block * BLOCK + place;
            if index < plan.domains {
                change(plan, index, &[event], sink)?;
            }
        }
        let new = plan.domains + block;
        sink(Change::Contact(&holder(plan, new)?))?;
        sink(Change::Domain(&domain(plan, new)?))?;
    }
    Ok(())
}

fn change(plan: &Plan, index: u64, events: &[Event], sink: &mut Sink) -> Result<()> {
    if events.contains(&Event::Deletion) {
        sink(Change::Deleted(Target::Domain, (*plan.domain_name(index)?).into()))?;
        return sink(Change::Deleted(Target::Contact, (*plan.holder(index)?).into()));
    }
    let random = &mut random("next day", index);
    let at = plan.at(random.i64(60..DAY - 60));
    if events.contains(&Event::NewEmail) {
        let mut contact = holder(plan, index)?;
        contact.contact_points.email = Some(email(random, "new.address"));
        touch(&mut contact.provenance, at);
        sink(Change::Contact(&contact))?;
    }
    let renewed = events.contains(&Event::Renewal);
    let locked = events.contains(&Event::Lock);
    if renewed || locked {
        let mut domain = domain(plan, index)?;
        if renewed {
            domain.expires_at = years_later(domain.expires_at, 1);
            domain.grace.push(grace(Grace::RenewPeriod));
        }
        if locked {
            domain.statuses = vec![Status::ClientTransferProhibited.into()];
        }
        touch(&mut domain.provenance, at);
        sink(Change::Domain(&domain))?;
    }
    Ok(())
}
