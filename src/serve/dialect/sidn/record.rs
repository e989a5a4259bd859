//! What all three forms of SIDN's answer are made from.

use super::words::{Language, State};
use crate::model::{Domain, DomainName, Timestamp};
use crate::serve::LookupSettings;
use crate::serve::disclosure::{ContactCard, RedactedRecord};

/// An answer that is no fault.
pub struct Record<'a> {
    pub settings: &'a LookupSettings,
    pub language: Language,
    pub name: DomainName,
    pub state: State,
    pub copy_notice: Option<String>,
    pub visible: RedactedRecord,
}

impl Record<'_> {
    /// Of the English and the Dutch text, the one that was asked for.
    pub fn say(&self, english: &'static str, dutch: &'static str) -> &'static str {
        self.language.pick(english, dutch)
    }

    pub fn status(&self) -> &'static str {
        self.state.explain(self.language)
    }

    pub fn day(&self, time: Timestamp) -> String {
        time.utc().with_timezone(&self.settings.time_zone).format("%Y-%m-%d").to_string()
    }

    pub fn instant(&self, time: Timestamp) -> String {
        self.settings.local_time(time)
    }

    pub fn release(&self) -> Option<Timestamp> {
        if self.state != State::Quarantine {
            return None;
        }
        self.visible.domain.as_ref()?.detail.first()?.release_at
    }

    /// A domain in quarantine is out of the DNS. SIDN gives addresses in alphabetical order.
    pub fn name_servers(&self) -> Vec<(&DomainName, Vec<std::net::IpAddr>)> {
        if self.state == State::Quarantine {
            return Vec::new();
        }
        let servers = self.visible.name_servers().into_iter();
        servers
            .map(|(name, addresses)| {
                let mut ips: Vec<_> = addresses.iter().map(|address| address.ip).collect();
                ips.sort_by_cached_key(ToString::to_string);
                (name, ips)
            })
            .collect()
    }

    /// SIDN knows no billing contact.
    pub fn cards(&self) -> impl Iterator<Item = &ContactCard> {
        let shows = |card: &ContactCard| !self.language.card_lines(card).is_empty();
        self.visible.cards.iter().filter(move |card| card.role != Some("billing") && shows(card))
    }

    /// The sponsor's phone number and e-mail address for reports of abuse.
    pub fn abuse_contact(&self, domain: &Domain) -> Vec<String> {
        let details = self
            .visible
            .sponsor(&domain.provenance)
            .into_iter()
            .flat_map(|sponsor| &sponsor.detail);
        details
            .flat_map(|detail| [&detail.abuse_phone, &detail.abuse_email])
            .flatten()
            .map(|way| way.to_string())
            .collect()
    }

    pub fn dnssec(&self, domain: &Domain) -> Option<&'static str> {
        let is_signed = self.visible.is_signed(domain)?;
        let word = if is_signed { self.say("yes", "ja") } else { self.say("no", "nee") };
        (self.state != State::Quarantine).then_some(word)
    }

    pub fn opt_out(&self) -> Option<&'static str> {
        self.visible.opted_out.then(|| {
            self.say(
                "The holder has had the contact details shielded. Please contact the registrar.",
                "De houder heeft de contactgegevens laten afschermen. Neem contact op met de registrar.",
            )
        })
    }

    pub fn domicile(&self, card: &ContactCard) -> Option<String> {
        let lead = self.say(
            "The holder lives abroad, and has chosen domicile at",
            "De houder woont in het buitenland en heeft domicilie gekozen op",
        );
        card.domicile.as_ref().map(|place| format!("{lead}: {place}"))
    }

    pub fn terms(&self) -> (Language, &str) {
        match (self.language, &self.settings.terms_nl) {
            (Language::Dutch, Some(terms)) => (Language::Dutch, terms),
            _ => (Language::English, &self.settings.terms),
        }
    }
}
