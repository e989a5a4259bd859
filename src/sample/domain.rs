//! A domain, on the day that it first appears.

use anyhow::Result;
use fastrand::Rng;

use super::locales::{LOCALES, fill};
use super::names::handle;
use super::plan::{DAY, Plan, YEAR, touch, years_later};
use super::random::{one_in, pick, random, skewed};
use super::{dnssec, host, names, registrar, schedule, state};
use crate::model::{
    ContactLink, Domain, DomainDetail, DomainKind, Grace, GraceEntry, PrivacyFlag, Role, Status,
    StatusEntry, Transfer, TransferStatus,
};

pub fn domain(plan: &Plan, index: u64) -> Result<Domain> {
    let random = &mut random("domain", index);
    let (label, table) = names::label(index);
    let (name, unicode_name) = plan.name(&label)?;
    let (sponsor, age) = plan.origin(index);
    let state = state::of(plan.domains, index);
    let holder = plan.holder(index)?;
    let mut domain = Domain {
        registrant: Some(holder.clone()),
        provenance: plan.provenance(random, sponsor, age)?,
        unicode_name,
        idn_table: table.map(handle).transpose()?,
        statuses: state.0.iter().map(|status| entry(*status)).collect(),
        grace: state.1.iter().map(|status| grace(*status)).collect(),
        ..Domain::new(name, plan.roid('D', index)?)
    };
    // The margin keeps the expiry beyond the second day's watermark too.
    let years = (age + 3 * DAY) / YEAR + 1 + skewed(random, 5) as i64;
    domain.expires_at = years_later(domain.provenance.created_at, years as u32);

    let staff = |role| registrar::staff(sponsor, role);
    let tech = if index > 0 && one_in(random, 3) { holder.clone() } else { staff(Role::Tech)? };
    let billing = (index == 0 || one_in(random, 3)).then(|| staff(Role::Billing)).transpose()?;
    let roles = [(Some(holder), Role::Admin), (Some(tech), Role::Tech), (billing, Role::Billing)];
    for (contact, role) in roles {
        if let Some(contact) = contact {
            domain.contacts.push(ContactLink { contact, role: Some(role) });
        }
    }
    if !domain.has(Status::Inactive) {
        domain.name_servers = host::name_servers(plan, random, index)?;
        if index == 0 || (!domain.name_servers.is_empty() && one_in(random, 6)) {
            dnssec::sign(random, &mut domain, index == 0);
        }
    }
    if domain.name_servers.is_empty() && domain.has(Status::Ok) {
        domain.statuses = vec![Status::Inactive.into()];
    }
    // The first two stay plain, and a provider's hosts would have to move with its domain.
    if !schedule::is_provider(index) && !state.is_new() {
        add_transfer(plan, random, &mut domain, sponsor)?;
        add_detail(plan, random, &mut domain, &label, age);
    }
    Ok(domain)
}

pub fn grace(status: Grace) -> GraceEntry {
    GraceEntry { status, reason: None, language: None }
}

fn entry(status: Status) -> StatusEntry {
    let (reason, language) = match status {
        Status::ClientHold => ("Payment overdue", "en"),
        Status::ServerHold => ("Inhaberdaten werden geprüft", "de"),
        _ => return status.into(),
    };
    StatusEntry { status, reason: Some(reason.into()), language: Some(language.into()) }
}

fn add_transfer(plan: &Plan, random: &mut Rng, domain: &mut Domain, sponsor: u64) -> Result<()> {
    use TransferStatus::{
        ClientApproved, ClientCancelled, ClientRejected, Pending, ServerApproved, ServerCancelled,
    };
    let ended = [ClientApproved, ServerApproved, ClientRejected, ClientCancelled, ServerCancelled];
    let (status, requested) = if domain.has(Status::PendingTransfer) {
        (Pending, -random.i64(60..3 * DAY))
    } else if domain.grace.contains(&grace(Grace::TransferPeriod)) {
        (ClientApproved, -random.i64(2 * DAY..4 * DAY))
    } else if one_in(random, 12) {
        (ended[skewed(random, 5) as usize], -random.i64(70 * DAY..YEAR))
    } else {
        return Ok(());
    };
    let other = (sponsor + random.u64(1..super::plan::REGISTRARS)) % super::plan::REGISTRARS;
    let ours = Some(names::registrar_handle(sponsor)?);
    let theirs = Some(names::registrar_handle(other)?);
    // While a request is pending, the date of the action is its deadline.
    let wait =
        if matches!(status, Pending | ServerApproved) { 5 * DAY } else { random.i64(60..DAY) };
    let acted_at = plan.at(requested + wait);
    let approved = matches!(status, ClientApproved | ServerApproved);
    if approved {
        domain.provenance.created_by = theirs.clone();
        domain.provenance.transferred_at = acted_at;
        let updated_at = domain.provenance.updated_at.max(acted_at);
        touch(&mut domain.provenance, updated_at);
    }
    let (requested_by, acted_by) = if approved { (ours, theirs) } else { (theirs, ours) };
    domain.transfer.push(Transfer {
        status,
        requested_by,
        requested_by_client: None,
        requested_at: plan.at(requested),
        acted_by,
        acted_by_client: None,
        acted_at,
        expires_at: if status == Pending { years_later(domain.expires_at, 1) } else { None },
    });
    Ok(())
}

fn add_detail(plan: &Plan, random: &mut Rng, domain: &mut Domain, label: &str, age: i64) {
    let mut detail = DomainDetail::default();
    if one_in(random, 30) {
        detail.kind = Some(pick(random, DomainKind::ALL));
        detail.trademark_name = Some(label.to_uppercase().into());
        let date = plan.at(-age - random.i64(DAY..9 * YEAR)).map(|time| time.utc().date_naive());
        detail.trademark_date = date.map(|date| date.and_time(Default::default()).and_utc().into());
        detail.trademark_number = Some(fill(random, "TM-#######"));
        detail.trademark_country = Some(pick(random, &LOCALES.each_ref()).country.into());
    }
    if one_in(random, 20) {
        detail.first_created_at = plan.at(-age - random.i64(YEAR..5 * YEAR));
    }
    if domain.has(Status::PendingDelete) {
        let is_last_stage = domain.grace.contains(&grace(Grace::PendingDelete));
        let ago = if is_last_stage { 34 * DAY } else { 0 } + random.i64(60..DAY);
        detail.cancelled_at = plan.at(-ago);
        detail.release_at = plan.at(35 * DAY - ago);
    }
    if domain.has(Status::ServerUpdateProhibited) {
        detail.locked_at = plan.at(-random.i64(DAY..YEAR));
    }
    detail.delegate_requested = domain.has(Status::ClientHold).then_some(false);
    detail.opt_out = one_in(random, 60).then_some(PrivacyFlag(true));
    detail.domicile = one_in(random, 100).then(|| fill(random, "Postbus 1###, 68## @@ Arnhem"));
    if detail != DomainDetail::default() {
        domain.detail.push(detail);
    }
}
