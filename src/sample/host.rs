//! Name servers. They come in pairs, each run by a provider that many domains share.
//!
//! Each provider has a domain of its own that uses its pair and never goes. So every host is
//! linked, and one inside the TLD has the domain above it that EPP requires.

use anyhow::{Context, Result};
use compact_str::format_compact;
use fastrand::Rng;

use super::plan::{Plan, name};
use super::random::{random, skewed};
use super::schedule::{DOMAINS_PER_PROVIDER, is_provider};
use super::{names, state};
use crate::format::Sink;
use crate::model::{Change, DomainName, Host, HostAddress, IpAddress, NameServer, Status, Value};

/// How many providers the first `domains` domains include.
fn providers(domains: u64) -> u64 {
    domains.div_ceil(DOMAINS_PER_PROVIDER) + u64::from(domains > 1)
}

fn domain_of(provider: u64) -> u64 {
    if provider < 2 { provider } else { (provider - 1) * DOMAINS_PER_PROVIDER }
}

fn is_inside(provider: u64) -> bool {
    provider.is_multiple_of(4)
}

fn pair(plan: &Plan, provider: u64) -> Result<[DomainName; 2]> {
    let parent = if is_inside(provider) {
        plan.domain_name(domain_of(provider))?
    } else {
        let tld = ["net", "org", "com"][(provider % 3) as usize];
        name(&format_compact!("{}.example.{tld}", names::unique_word(provider)))?
    };
    Ok([name(&format_compact!("ns1.{parent}"))?, name(&format_compact!("ns2.{parent}"))?])
}

/// None in a registry that has no provider yet.
pub fn name_servers(plan: &Plan, random: &mut Rng, index: u64) -> Result<Vec<NameServer>> {
    let count = providers(plan.domains);
    if count == 0 {
        return Ok(Vec::new());
    }
    let is_own = index < plan.domains && is_provider(index);
    let first = if is_own { providers(index) } else { skewed(random, count) };
    let second = (!is_own && random.u8(..8) == 0).then(|| skewed(random, count));
    let mut servers = Vec::new();
    for provider in [first].into_iter().chain(second.filter(|second| *second != first)) {
        for host in pair(plan, provider)? {
            let position = Some(servers.len() as u32 + 1);
            servers.push(NameServer { position, host, is_attribute: None });
        }
    }
    Ok(servers)
}

pub fn send(plan: &Plan, sink: &mut Sink) -> Result<()> {
    for provider in 0..providers(plan.domains) {
        let (registrar, age) = plan.origin(domain_of(provider));
        for (number, name) in (2 * provider..).zip(pair(plan, provider)?) {
            let random = &mut random("host", number);
            sink(Change::Host(&Host {
                reasons: Vec::new(),
                namesakes: Vec::new(),
                roid: Some(plan.roid('H', number)?),
                provenance: plan.provenance(random, registrar, age - 60)?,
                statuses: state::of_linked(if provider > 0 {
                    state::sometimes_locked(random)
                } else {
                    Status::Ok
                }),
                addresses: if is_inside(provider) { glue(random, number)? } else { Vec::new() },
                ..Host::new(name)
            }))?;
        }
    }
    Ok(())
}

/// The first two hosts have their addresses to themselves, so that a look-up gives one answer.
fn glue(random: &mut Rng, number: u64) -> Result<Vec<HostAddress>> {
    let addresses = if number < 2 {
        vec![format!("192.0.2.{}", number + 1), format!("2001:db8::{}", number + 1)]
    } else {
        let network = ["198.51.100", "203.0.113"][(number % 2) as usize];
        let mut addresses = vec![format!("{network}.{}", random.u8(1..255))];
        let site = random.u16(1..);
        let subnet = random.u16(1..);
        if random.bool() {
            addresses.push(format!("2001:db8:{site:x}:{subnet:x}::53"));
        }
        addresses
    };
    let parse = |text: &String| {
        let address =
            IpAddress::from_text(text).with_context(|| format!("{text} is no address"))?;
        Ok(HostAddress { address })
    };
    addresses.iter().map(parse).collect()
}
