//! The simple types: what the text of an element or an attribute may be.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use chrono::NaiveDate;

use crate::model::phone;

/// A type of text.
#[derive(Clone, Copy)]
pub enum Simple {
    /// The least and the most characters, where a run of white space counts once.
    Token(usize, usize),
    /// The same, where all white space counts.
    Line(usize, usize),
    Words(&'static [&'static str]),
    /// The least and the most. Where the least is 0, no sign is allowed.
    Integer(i128, i128),
    Roid,
    DepositId,
    Phone,
    DateTime,
    Duration,
    Uri,
    Language,
    Hex,
    Base64,
}

impl Simple {
    pub fn allows(self, text: &str) -> bool {
        let text = text.trim_ascii();
        match self {
            Self::Token(least, most) => (least..=most).contains(&token_length(text)),
            Self::Line(least, most) => (least..=most).contains(&text.chars().count()),
            Self::Words(words) => words.contains(&text),
            Self::Integer(least, most) => {
                (least != 0 || !text.starts_with(['+', '-']))
                    && text.parse().is_ok_and(|number| (least..=most).contains(&number))
            }
            Self::Roid => is_roid(text),
            Self::DepositId => is_deposit_id(text),
            Self::Phone => text.is_empty() || phone::is_epp(text),
            Self::DateTime => date_time(text).is_some(),
            Self::Duration => is_duration(text),
            Self::Uri => is_uri(text),
            Self::Language => is_language(text),
            Self::Hex => {
                text.len().is_multiple_of(2) && text.bytes().all(|byte| byte.is_ascii_hexdigit())
            }
            Self::Base64 => {
                let text: String = text.split_ascii_whitespace().collect();
                BASE64_STANDARD.decode(text).is_ok_and(|bytes| !bytes.is_empty())
            }
        }
    }

    /// What it allows, to end the sentence "… is not".
    pub fn describe(self) -> String {
        match self {
            Self::Token(_, usize::MAX) => "at least one character long".into(),
            Self::Token(least, most) | Self::Line(least, most) if least == most => {
                format!("{most} characters long")
            }
            Self::Token(least, most) | Self::Line(least, most) => {
                format!("{least} to {most} characters long")
            }
            Self::Words(words) => format!("one of {}", words.join(", ")),
            Self::Integer(1, most) if most > i64::MAX.into() => "a positive number".into(),
            Self::Integer(least, most) => format!("a number from {least} to {most}"),
            Self::Roid => "a ROID such as D1-EXAMPLE".into(),
            Self::DepositId => "1 to 13 letters and digits".into(),
            Self::Phone => "a number such as +1.2025550100".into(),
            Self::DateTime => "a time such as 2026-12-20T12:00:00Z".into(),
            Self::Duration => "a duration such as P1Y".into(),
            Self::Uri => "a URI".into(),
            Self::Language => "a language tag".into(),
            Self::Hex => "bytes in hexadecimal".into(),
            Self::Base64 => "bytes in Base64".into(),
        }
    }
}

/// The length of a token, in which a run of white space counts once.
pub fn token_length(text: &str) -> usize {
    text.split_ascii_whitespace()
        .map(|word| word.chars().count() + 1)
        .sum::<usize>()
        .saturating_sub(1)
}

/// Whether it has 1 to `most` characters, each an underscore or what XML Schema calls `\w`.
pub fn is_word(text: &str, most: usize) -> bool {
    let fits = |c: char| c.is_alphanumeric() || "$+<=>^`|~_".contains(c);
    (1..=most).contains(&text.chars().count()) && text.chars().all(fits)
}

pub fn is_deposit_id(text: &str) -> bool {
    is_word(text, 13) && !text.contains('_')
}

pub fn is_roid(text: &str) -> bool {
    let parts = text.split_once('-');
    parts.is_some_and(|(own, repository)| {
        is_word(own, 80) && is_word(repository, 8) && !repository.contains('_')
    })
}

fn is_digits(text: &str, least: usize, most: usize) -> bool {
    (least..=most).contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_digit())
}

pub fn is_language(tag: &str) -> bool {
    let fits = |part: &str| {
        (1..=8).contains(&part.len()) && part.bytes().all(|byte| byte.is_ascii_alphanumeric())
    };
    tag.split('-').all(fits)
        && tag.bytes().take_while(|byte| *byte != b'-').all(|byte| byte.is_ascii_alphabetic())
}

/// `YYYY-MM-DDThh:mm:ss`, with any fraction and zone.
fn date_time(text: &str) -> Option<()> {
    let text = text.strip_prefix('-').unwrap_or(text);
    let (year, rest) = text.split_once('-')?;
    let is_year =
        is_digits(year, 4, 4) && year != "0000" || is_digits(year, 5, 9) && !year.starts_with('0');
    let (fixed, rest) = rest.as_bytes().split_first_chunk::<14>().filter(|_| is_year)?;
    let pair = |bytes: &[u8]| match bytes {
        [tens @ b'0'..=b'9', ones @ b'0'..=b'9'] => {
            Some(u32::from(tens - b'0') * 10 + u32::from(ones - b'0'))
        }
        _ => None,
    };
    let [month, day, hour, minute, second] = [0, 3, 6, 9, 12].map(|at| pair(&fixed[at..at + 2]));
    // The calendar repeats every 400 years.
    NaiveDate::from_ymd_opt(2000 + year.parse::<i32>().ok()? % 400, month?, day?)?;
    let (fraction, zone) = match rest {
        [b'.', rest @ ..] => {
            rest.split_at(rest.iter().position(|byte| !byte.is_ascii_digit()).unwrap_or(rest.len()))
        }
        _ => (&b"0"[..], rest),
    };
    let is_midnight =
        (hour?, minute?, second?) == (24, 0, 0) && fraction.iter().all(|digit| *digit == b'0');
    let is_time = is_midnight || hour? < 24 && minute? < 60 && second? < 60;
    let is_zone = match zone {
        [] | [b'Z'] => true,
        [b'+' | b'-', _, _, b':', _, _] => {
            let hours = pair(&zone[1..3])?;
            let minutes = pair(&zone[4..])?;
            minutes < 60 && hours * 60 + minutes <= 14 * 60
        }
        _ => false,
    };
    let has_separators = [2, 5, 8, 11].map(|at| fixed[at]) == *b"-T::";
    (has_separators && is_time && is_zone && !fraction.is_empty()).then_some(())
}

/// `PnYnMnDTnHnMnS`, of which any but one part may be left out.
pub fn is_duration(text: &str) -> bool {
    let has_parts = |mut text: &str, units: &str| {
        for unit in units.chars() {
            let Some((number, rest)) = text.split_once(unit) else { continue };
            let (whole, fraction) =
                number.split_once('.').filter(|_| unit == 'S').unwrap_or((number, "0"));
            if !is_digits(whole, 1, 15) || !is_digits(fraction, 1, 30) {
                return false;
            }
            text = rest;
        }
        text.is_empty()
    };
    let Some(text) = text.strip_prefix('-').unwrap_or(text).strip_prefix('P') else { return false };
    let (date, time) = text.split_once('T').unwrap_or((text, ""));
    !text.is_empty() && !text.ends_with('T') && has_parts(date, "YMD") && has_parts(time, "HMS")
}

/// A reference of RFC 3986, once spaces and the like have been escaped.
pub fn is_uri(text: &str) -> bool {
    let is_escape = |rest: &str| rest.bytes().take(2).filter(u8::is_ascii_hexdigit).count() == 2;
    let (before, fragment) = text.split_once('#').unwrap_or((text, ""));
    let first = before.split(['/', '?']).next().unwrap_or_default();
    let rest = match first.split_once(':') {
        Some((scheme, _)) => {
            let fits = |byte: u8| byte.is_ascii_alphanumeric() || b"+-.".contains(&byte);
            if !scheme.starts_with(|c: char| c.is_ascii_alphabetic()) || !scheme.bytes().all(fits) {
                return false;
            }
            &before[scheme.len() + 1..]
        }
        None => before,
    };
    let (authority, path) = match rest.strip_prefix("//") {
        Some(rest) => rest.split_at(rest.find(['/', '?']).unwrap_or(rest.len())),
        None => ("", rest),
    };
    let (user, place) = authority.split_once('@').unwrap_or(("", authority));
    let (host, port) = match place.strip_prefix('[').and_then(|rest| rest.split_once(']')) {
        Some((_, port)) => ("", port),
        None => place.split_at(place.find(':').unwrap_or(place.len())),
    };
    text.split('%').skip(1).all(is_escape)
        && ![user, host, path, fragment].iter().any(|part| part.contains(['[', ']', '#']))
        && !host.contains('@')
        && (port.is_empty() || port.strip_prefix(':').is_some_and(|port| is_digits(port, 1, 9)))
}
