//! SIDN's statuses and legal forms, in both of its languages.

use crate::model::{Address, NameState, Status, country};
use crate::serve::disclosure::{ContactCard, RedactedRecord};

/// The language of an answer.
#[derive(Clone, Copy, PartialEq)]
pub enum Language {
    English,
    Dutch,
}

impl Language {
    /// Whatever does not begin with `nl` is English.
    pub fn parse(text: &str) -> Self {
        if text.trim().to_ascii_lowercase().starts_with("nl") { Self::Dutch } else { Self::English }
    }

    pub fn pick<T>(self, english: T, dutch: T) -> T {
        if self == Self::Dutch { dutch } else { english }
    }

    pub fn tag(self) -> &'static str {
        self.pick("en-UK", "nl-NL")
    }

    /// A country's name, and the language that it is in. An unknown code stands for itself.
    pub fn country(self, code: &str) -> (Language, &str) {
        match self.pick(None, country::dutch_name(code)) {
            Some(name) => (Self::Dutch, name),
            None => (Self::English, country::name(code).unwrap_or(code)),
        }
    }

    /// Street, postal code with city, and country. Parsers count on these three lines.
    pub fn address_lines(self, address: &Address) -> impl Iterator<Item = String> {
        let town = [&address.postal_code, &address.city].into_iter().filter_map(Option::as_deref);
        let country = address.country.as_deref().map(|code| self.country(code).1);
        let lines = [
            address.street().collect::<Vec<_>>().join(", "),
            town.collect::<Vec<_>>().join(" "),
            country.unwrap_or_default().to_owned(),
        ];
        lines.into_iter().filter(|line| !line.is_empty())
    }

    pub fn card_lines(self, card: &ContactCard) -> Vec<String> {
        let company = &card.company;
        let contact_points = &card.contact_points;
        let start = [
            card.handle.as_deref(),
            card.name(),
            card.organization(),
            company.department.as_deref(),
        ];
        let form = company.legal_form.as_deref().map(|form| self.legal_form(form).1);
        let end = [
            contact_points.phone.as_deref(),
            contact_points.email.as_deref(),
            form,
            company.trade_register_number.as_deref(),
        ];
        let owned = |texts: [Option<&str>; 4]| {
            texts.into_iter().flatten().map(str::to_owned).collect::<Vec<_>>()
        };
        [owned(start), self.address_lines(card.address()).collect(), owned(end)].concat()
    }

    pub fn role(self, card: &ContactCard) -> &'static str {
        match card.role {
            Some("registrant") => self.pick("Registrant", "Houder"),
            Some("admin") => self.pick("Administrative contact", "Administratieve contactpersoon"),
            _ => self.pick("Technical contact", "Technische contactpersoon"),
        }
    }

    /// The class of a legal form, and its description. One that SIDN lacks keeps its own text.
    pub fn legal_form(self, form: &str) -> (&'static str, &str) {
        let known = LEGAL_FORMS.iter().find(|(class, ..)| class.eq_ignore_ascii_case(form));
        known.map_or(("ANDERS", form), |(class, english, dutch)| (class, self.pick(english, dutch)))
    }
}

const LEGAL_FORMS: [(&str, &str, &str); 18] = [
    ("ANDERS", "Other", "Anders"),
    ("BGG", "Foreign company within the EU", "Buitenlandse EU-vennootschap"),
    ("BRO", "Foreign legal form", "Buitenlandse rechtsvorm"),
    ("BV", "Private limited company", "Besloten vennootschap"),
    ("BVI/O", "Private limited company in formation", "Besloten vennootschap in oprichting"),
    ("COOP", "Cooperative", "Coöperatie"),
    ("CV", "Limited partnership", "Commanditaire vennootschap"),
    ("EENMANSZAAK", "Sole trader", "Eenmanszaak"),
    ("EESV", "European economic interest grouping", "Europees economisch samenwerkingsverband"),
    ("KERK", "Religious society", "Kerkgenootschap"),
    ("MAATSCHAP", "Partnership", "Maatschap"),
    ("NV", "Public limited company", "Naamloze vennootschap"),
    ("OWM", "Mutual insurance society", "Onderlinge waarborgmaatschappij"),
    ("PERSOON", "Natural person", "Natuurlijk persoon"),
    ("REDR", "Shipping company", "Rederij"),
    ("STICHTING", "Foundation", "Stichting"),
    ("VERENIGING", "Association", "Vereniging"),
    ("VOF", "General partnership", "Vennootschap onder firma"),
];

/// The one status that SIDN gives a name.
#[derive(Clone, Copy, PartialEq)]
pub enum State {
    Active,
    Requested,
    Inactive,
    Withdrawn,
    Quarantine,
    Excluded,
    Free,
    /// Not registered, in a copy that lacks the reserved names. SIDN has no such word.
    Unknown,
}

impl State {
    pub fn of(visible: &RedactedRecord) -> Self {
        match (&visible.domain, visible.reserved.as_ref().map(|reserved| reserved.state)) {
            (Some(domain), _) if domain.is_ending() => Self::Quarantine,
            (Some(domain), _) if domain.has(Status::PendingCreate) => Self::Requested,
            (Some(domain), _)
                if domain.is_held()
                    || domain.has(Status::Inactive)
                    || !domain.unknown_statuses.is_empty()
                    || domain.name_servers.is_empty() =>
            {
                Self::Inactive
            }
            (Some(_), _) => Self::Active,
            (None, Some(NameState::Requested)) => Self::Requested,
            (None, Some(NameState::Withdrawn)) => Self::Withdrawn,
            (None, Some(_)) => Self::Excluded,
            (None, None) if visible.may_be_reserved() => Self::Unknown,
            (None, None) => Self::Free,
        }
    }

    fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::Active => ("active", "actief"),
            Self::Requested => ("requested", "in aanvraag"),
            Self::Inactive => ("inactive", "inactief"),
            Self::Withdrawn => ("withdrawn", "onttrokken"),
            Self::Quarantine => ("in quarantine", "in quarantaine"),
            Self::Excluded => ("excluded", "uitgesloten"),
            Self::Free => ("free", "vrij"),
            Self::Unknown => ("unknown", "onbekend"),
        }
    }

    pub fn code(self) -> &'static str {
        self.words().0.trim_start_matches("in ")
    }

    pub fn explain(self, language: Language) -> &'static str {
        language.pick(self.words().0, self.words().1)
    }
}
