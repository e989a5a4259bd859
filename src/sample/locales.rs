//! Countries, and how their addresses and phone numbers look.

use compact_str::format_compact;
use fastrand::Rng;

use super::names::{capitalised, proper_name};
use super::random::{one_in, pick};
use crate::model::{Address, Text};

/// Text in ASCII, and as it is written locally.
pub type BothForms<T> = [T; 2];

/// In the patterns, `#` stands for any digit and `@` for a letter.
pub struct Locale {
    pub country: &'static str,
    pub country_name: BothForms<&'static str>,
    pub language: &'static str,
    pub legal_form: BothForms<&'static str>,
    /// A range set aside for fiction. A country without one borrows North America's.
    phone: &'static str,
    postal_code: &'static str,
    /// Around the street's name. The house number comes first where the suffix is a word.
    street: BothForms<(&'static str, &'static str)>,
    /// Each with its state, if addresses have one.
    cities: &'static [(BothForms<&'static str>, &'static str)],
    /// Syllables of names, where there is a local form.
    syllables: &'static [BothForms<&'static str>],
}

const ENGLISH: Locale = Locale {
    country: "US",
    country_name: ["United States"; 2],
    language: "en",
    legal_form: ["LLC"; 2],
    phone: "+1.20255501##",
    postal_code: "#####",
    street: [("", " Avenue"); 2],
    cities: &[(["Portland"; 2], "OR"), (["Austin"; 2], "TX"), (["Dayton"; 2], "OH")],
    syllables: &[],
};

#[rustfmt::skip]
pub const LOCALES: [Locale; 9] = [
    ENGLISH,
    Locale {
        country: "GB", country_name: ["United Kingdom"; 2], legal_form: ["Ltd"; 2],
        phone: "+44.2079460###", postal_code: "@@# #@@", street: [("", " Lane"); 2],
        cities: &[(["London"; 2], ""), (["Leeds"; 2], ""), (["Cardiff"; 2], "")],
        ..ENGLISH
    },
    Locale {
        country: "DE", country_name: ["Germany", "Deutschland"], language: "de",
        legal_form: ["GmbH"; 2], phone: "+49.3023125###", postal_code: "#####",
        street: [("", "strasse"), ("", "straße")],
        cities: &[(["Koeln", "Köln"], ""), (["Muenchen", "München"], ""), (["Kiel"; 2], "")],
        syllables: &[["bue", "bü"], ["loe", "lö"], ["mae", "mä"], ["ren"; 2], ["tal"; 2],
            ["wik"; 2], ["dor"; 2], ["zen"; 2], ["fel"; 2], ["gru"; 2]],
    },
    Locale {
        country: "NZ", country_name: ["New Zealand"; 2], legal_form: ["Limited"; 2],
        phone: "+1.80855501##", postal_code: "####", street: [("", " Terrace"); 2],
        cities: &[(["Wellington"; 2], ""), (["Auckland"; 2], ""), (["Dunedin"; 2], "")],
        ..ENGLISH
    },
    Locale {
        country: "NL", country_name: ["Netherlands", "Nederland"], language: "nl",
        legal_form: ["BV"; 2], phone: "+1.51855501##", postal_code: "1### @@",
        street: [("", "laan"); 2],
        cities: &[(["Arnhem"; 2], ""), (["Utrecht"; 2], ""), (["Leiden"; 2], "")],
        ..ENGLISH
    },
    Locale {
        country: "JP", country_name: ["Japan", "日本"], language: "ja",
        legal_form: ["K.K.", "株式会社"], phone: "+1.41555501##", postal_code: "###-####",
        street: [("", "-dori"), ("", "通り")],
        cities: &[(["Osaka", "大阪市"], ""), (["Sendai", "仙台市"], ""), (["Kobe", "神戸市"], "")],
        syllables: &[["nu", "ヌ"], ["pe", "ペ"], ["ro", "ロ"], ["za", "ザ"], ["mu", "ム"],
            ["ke", "ケ"], ["po", "ポ"], ["ri", "リ"], ["ne", "ネ"], ["bi", "ビ"]],
    },
    Locale {
        country: "AU", country_name: ["Australia"; 2], legal_form: ["Pty Ltd"; 2],
        phone: "+61.25550####", postal_code: "2###", street: [("", " Road"); 2],
        cities: &[(["Sydney"; 2], "NSW"), (["Canberra"; 2], "ACT")],
        ..ENGLISH
    },
    Locale {
        country: "BG", country_name: ["Bulgaria", "България"], language: "bg",
        legal_form: ["OOD", "ООД"], phone: "+1.31255501##", postal_code: "####",
        street: [("ul. ", ""), ("ул. ", "")],
        cities: &[(["Sofia", "София"], ""), (["Varna", "Варна"], ""), (["Ruse", "Русе"], "")],
        syllables: &[["zu", "зу"], ["be", "бе"], ["lo", "ло"], ["fi", "фи"], ["dra", "дра"],
            ["mu", "му"], ["ke", "ке"], ["po", "по"], ["vi", "ви"], ["gu", "гу"]],
    },
    Locale {
        country: "GR", country_name: ["Greece", "Ελλάδα"], language: "el",
        legal_form: ["IKE", "ΙΚΕ"], phone: "+1.61755501##", postal_code: "### ##",
        street: [("Odos ", ""), ("Οδός ", "")],
        cities: &[(["Athens", "Αθήνα"], ""), (["Patras", "Πάτρα"], ""), (["Volos", "Βόλος"], "")],
        syllables: &[["ze", "ζε"], ["lo", "λο"], ["the", "θε"], ["ra", "ρα"], ["xi", "ξι"],
            ["mo", "μο"], ["ki", "κι"], ["pa", "πα"], ["ne", "νε"], ["do", "δο"]],
    },
];

impl Locale {
    pub fn has_local_form(&self) -> bool {
        !self.syllables.is_empty()
    }

    /// An invented name, which sounds the same in both forms.
    pub fn word(&self, random: &mut Rng) -> BothForms<Text> {
        if !self.has_local_form() {
            let word = proper_name(random);
            return [word.clone(), word];
        }
        let mut word = BothForms::<Text>::default();
        for _ in 0..random.u8(2..5) {
            let [ascii, local] = pick(random, self.syllables);
            word[0].push_str(ascii);
            word[1].push_str(local);
        }
        word.map(|form| capitalised(&form))
    }

    pub fn address(&self, random: &mut Rng) -> BothForms<Address> {
        let name = self.word(random);
        let number = random.u16(1..400);
        let (city, state) = pick(random, self.cities);
        let unit = one_in(random, 6).then(|| fill(random, "Unit #@"));
        let postal_code = fill(random, self.postal_code);
        [0, 1].map(|form| Address {
            street1: Some(match self.street[form] {
                (_, after) if after.starts_with(' ') => {
                    format_compact!("{number} {}{after}", name[form])
                }
                (before, after) => format_compact!("{before}{}{after} {number}", name[form]),
            }),
            street2: if self.language == "en" { unit.clone() } else { None },
            street3: None,
            city: Some(city[form].into()),
            state: (!state.is_empty()).then(|| state.into()),
            postal_code: Some(postal_code.clone()),
            country: Some(self.country.into()),
        })
    }

    pub fn phone(&self, random: &mut Rng) -> Text {
        fill(random, self.phone)
    }
}

/// Puts a random digit for each `#` of the pattern, and a capital letter for each `@`.
pub fn fill(random: &mut Rng, pattern: &str) -> Text {
    let fill = |c| match c {
        '#' => random.digit(10),
        '@' => random.uppercase(),
        other => other,
    };
    pattern.chars().map(fill).collect()
}
