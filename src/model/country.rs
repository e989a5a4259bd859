//! ISO 3166 countries.

use isocountry::CountryCode;

/// Kosovo has no code of the standard's own, but this one is in general use.
const KOSOVO: &str = "XK";

/// Every current code.
pub fn codes() -> impl Iterator<Item = &'static str> {
    CountryCode::iter().map(CountryCode::alpha2).chain([KOSOVO])
}

/// The English name.
pub fn name(code: &str) -> Option<&'static str> {
    let known = CountryCode::for_alpha2_caseless(code).ok().map(|country| country.name());
    known.or(code.eq_ignore_ascii_case(KOSOVO).then_some("Kosovo"))
}
