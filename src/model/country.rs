//! ISO 3166 countries.

use isocountry::CountryCode;

/// Kosovo has no code of the standard's own, but this one is in general use.
const KOSOVO: &str = "XK";

/// Every current code.
pub fn codes() -> impl Iterator<Item = &'static str> {
    CountryCode::iter().map(CountryCode::alpha2).chain([KOSOVO])
}
