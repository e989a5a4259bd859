//! What objects must agree on without seeing each other: identifiers, sponsors and dates.

use anyhow::{Context, Result};
use chrono::{Months, TimeDelta};
use compact_str::format_compact;
use fastrand::Rng;

use super::names::{self, handle};
use super::random::{one_in, random, skewed};
use super::{schedule, state};
use crate::model::{DomainName, Handle, Provenance, Text, Timestamp};

pub const REGISTRARS: u64 = 36;
pub const DAY: i64 = 86_400;
pub const YEAR: i64 = 365 * DAY;

/// Gives each object the same identifiers and dates, whoever asks.
pub struct Plan<'a> {
    pub tld: &'a DomainName,
    pub domains: u64,
    as_of: Timestamp,
    unicode_tld: String,
    /// The suffix of every ROID. It follows the TLD, so that two samples fit in one database.
    repository: String,
}

impl<'a> Plan<'a> {
    pub fn new(tld: &'a DomainName, domains: u64, as_of: Timestamp) -> Self {
        let letters = tld.chars().filter(char::is_ascii_alphanumeric);
        let repository: String = letters.take(8).collect();
        Self {
            tld,
            domains,
            as_of: as_of.whole_seconds(),
            unicode_tld: idna::domain_to_unicode(tld).0,
            repository: format!("{:X<1}", repository.to_ascii_uppercase()),
        }
    }

    /// The instant `seconds` after the first day's watermark.
    pub fn at(&self, seconds: i64) -> Option<Timestamp> {
        self.as_of.utc().checked_add_signed(TimeDelta::seconds(seconds)).map(Into::into)
    }

    /// The name of a label in the TLD, and its Unicode form where that differs.
    pub fn name(&self, label: &str) -> Result<(DomainName, Option<Text>)> {
        if label.is_ascii() {
            return Ok((name(&format_compact!("{label}.{}", self.tld))?, None));
        }
        let encoded = idna::punycode::encode_str(label).context("a label has no Punycode")?;
        let unicode = format_compact!("{label}.{}", self.unicode_tld);
        Ok((name(&format_compact!("xn--{encoded}.{}", self.tld))?, Some(unicode)))
    }

    pub fn domain_name(&self, index: u64) -> Result<DomainName> {
        Ok(self.name(&names::label(index).0)?.0)
    }

    pub fn roid(&self, kind: char, index: u64) -> Result<Handle> {
        handle(&format_compact!("{kind}{}-{}", serial(index), self.repository))
    }

    /// The handle of the contact that holds a domain.
    pub fn holder(&self, index: u64) -> Result<Handle> {
        handle(&format_compact!("{:.4}{}", self.repository, serial(index)))
    }

    /// A domain's registrar, and how many seconds before the watermark it was created.
    pub fn origin(&self, index: u64) -> (u64, i64) {
        let mut random = random("origin", index);
        let registrar = if index == 0 { 0 } else { skewed(&mut random, REGISTRARS) };
        let age = if index >= self.domains {
            -random.i64(60..DAY - 60)
        } else if schedule::is_provider(index) {
            random.i64(19 * YEAR..20 * YEAR)
        } else {
            // Young names outnumber old ones, but each has had time to expire once.
            2 * YEAR + skewed(&mut random, 17 * YEAR as u64) as i64
        };
        let young = state::of(self.domains, index).is_new();
        (registrar, if young && age > 0 { random.i64(3600..4 * DAY) } else { age })
    }

    /// The history of an object of some age, which its sponsor may have updated since.
    pub fn provenance(&self, random: &mut Rng, registrar: u64, age: i64) -> Result<Provenance> {
        let sponsor = Some(names::registrar_handle(registrar)?);
        let updated = age > 5 * DAY && one_in(random, 2);
        Ok(Provenance {
            created_at: self.at(-age),
            created_by: sponsor.clone(),
            created_by_client: one_in(random, 12).then(|| format_compact!("api{}", random.u8(..))),
            updated_at: updated.then(|| self.at(-random.i64(1..age.min(YEAR)))).flatten(),
            updated_by: if updated { sponsor.clone() } else { None },
            registrar: sponsor,
            ..Provenance::default()
        })
    }
}

/// Records that the sponsor has updated an object.
pub fn touch(provenance: &mut Provenance, at: Option<Timestamp>) {
    provenance.updated_at = at;
    provenance.updated_by = provenance.registrar.clone();
}

pub fn years_later(time: Option<Timestamp>, years: u32) -> Option<Timestamp> {
    time?.utc().checked_add_months(Months::new(12 * years)).map(Into::into)
}

/// Rises with gaps, as the serial numbers of a registry with deletions do.
fn serial(index: u64) -> u64 {
    1_000_000 + 8 * index + random("serial", index).u64(..8)
}

pub fn name(text: &str) -> Result<DomainName> {
    DomainName::parse(text)
        .with_context(|| format!("the sample needs the name {text}. Use a shorter TLD"))
}
