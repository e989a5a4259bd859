//! Choosing the form of an answer, by RFC 9110's rules for `Accept`.

use crate::serve::error::QueryError;

/// The forms that a REST answer can have.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Media {
    Xml,
    Json,
    Html,
    Text,
}

/// In our order of preference, each with the word that `format` has for it.
const OFFERED: [(Media, &str, &str); 5] = [
    (Media::Xml, "application/xml", "xml"),
    (Media::Json, "application/json", "json"),
    (Media::Html, "text/html", "html"),
    (Media::Text, "text/plain", "text"),
    (Media::Xml, "text/xml", "xml"),
];

impl Media {
    /// A link cannot set a header, so the parameter `format` overrides it.
    pub fn choose(format: Option<&str>, accept: &str) -> Result<Self, QueryError> {
        let chosen = match format {
            Some(format) => OFFERED.iter().find(|offer| offer.2.eq_ignore_ascii_case(format)),
            None if accept.trim().is_empty() => OFFERED.first(),
            None => {
                let accept = accept.to_ascii_lowercase();
                let ranked =
                    OFFERED.iter().rev().filter_map(|offer| Some((rank(&accept, offer.1)?, offer)));
                ranked.max_by_key(|(rank, _)| *rank).map(|(_, offer)| offer)
            }
        };
        chosen.map(|offer| offer.0).ok_or(QueryError::Unacceptable)
    }
}

/// The quality that the most specific range gives a media type, and how specific that is.
fn rank(accept: &str, media: &str) -> Option<(u32, u8)> {
    let ranges = accept.split(',').filter_map(|range| {
        let mut parts = range.split(';').map(str::trim);
        let specificity = match parts.next()? {
            "*/*" => 0,
            range if range.strip_suffix('*').is_some_and(|kind| media.starts_with(kind)) => 1,
            range if range == media => 2,
            _ => return None,
        };
        let quality =
            parts.find_map(|part| part.strip_prefix("q=")?.parse::<f32>().ok()).unwrap_or(1.0);
        Some(((quality * 1000.0) as u32, specificity))
    });
    ranges.max_by_key(|(_, specificity)| *specificity).filter(|(quality, _)| *quality > 0)
}
