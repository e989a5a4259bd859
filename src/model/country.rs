//! ISO 3166 countries.

use isocountry::CountryCode;

/// Kosovo has no code of the standard's own, but this one is in general use.
const KOSOVO: &str = "XK";

/// Names that are newer or shorter than those of the table.
const OTHER_NAMES: [(&str, &str); 3] =
    [("Türkiye", "TR"), ("United Kingdom", "GB"), ("United States", "US")];

/// Every current code.
pub fn codes() -> impl Iterator<Item = &'static str> {
    CountryCode::iter().map(CountryCode::alpha2).chain([KOSOVO])
}

/// The English name.
pub fn name(code: &str) -> Option<&'static str> {
    let known = CountryCode::for_alpha2_caseless(code).ok().map(|country| country.name());
    known.or(code.eq_ignore_ascii_case(KOSOVO).then_some("Kosovo"))
}

/// The code of two letters for a code of three, or for an English name as ISO 3166 has it.
pub fn code_of(text: &str) -> Option<&'static str> {
    let is_meant = |country: &&CountryCode| {
        country.alpha3().eq_ignore_ascii_case(text) || country.name().eq_ignore_ascii_case(text)
    };
    let other = OTHER_NAMES.iter().find(|(name, _)| name.eq_ignore_ascii_case(text));
    CountryCode::iter().find(is_meant).map(CountryCode::alpha2).or(other.map(|(_, code)| *code))
}

pub fn dutch_name(code: &str) -> Option<&'static str> {
    let mut all =
        include_str!("country-names-nl.txt").lines().filter_map(|line| line.split_once(' '));
    all.find(|(known, _)| known.eq_ignore_ascii_case(code)).map(|(_, name)| name)
}

#[test]
fn every_country_has_a_dutch_name() {
    assert_eq!(codes().filter(|code| dutch_name(code).is_none()).collect::<Vec<_>>(), [""; 0]);
    assert_eq!((dutch_name("nz"), dutch_name("UK")), (Some("Nieuw-Zeeland"), None));
}
