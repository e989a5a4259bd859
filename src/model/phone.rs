//! Telephone numbers, from the ways that people write them to EPP's `+CC.NUMBER`.
//!
//! A number is read only if its text says which country it is in, and holds nothing but one number
//! and its extension. No digit is added, and only a trunk prefix is taken away.

use compact_str::format_compact;

use super::Text;

/// No country code of ITU-T E.164 begins another. But for these, and for 1 and 7, they have three digits.
const TWO_DIGIT_CODES: [u8; 44] = [
    20, 27, 30, 31, 32, 33, 34, 36, 39, 40, 41, 43, 44, 45, 46, 47, 48, 49, 51, 52, 53, 54, 55, 56,
    57, 58, 60, 61, 62, 63, 64, 65, 66, 81, 82, 84, 86, 90, 91, 92, 93, 94, 95, 98,
];

/// Where ordinary numbers begin with a zero that is dialled from abroad too, as in Italy.
const ZERO_IS_USUAL: [&str; 8] = ["39", "225", "226", "229", "241", "242", "378", "379"];

/// Where a few numbers do, most of them free of charge: each code with the start of those.
const ZERO_IS_RARE: [(&str, &str); 15] = [
    ("47", "0"),
    ("227", "0"),
    ("247", "0"),
    ("250", "06"),
    ("267", "0800"),
    ("268", "0800"),
    ("359", "00800"),
    ("501", "0800"),
    ("676", "0800"),
    ("679", "0800"),
    ("687", "05"),
    ("800", "0"),
    ("853", "0800"),
    ("888", "0"),
    ("992", "0"),
];

/// The trunk prefixes that are not a zero: the code, the prefix and how many digits follow it.
const OTHER_PREFIXES: [(&str, &str, usize); 8] = [
    ("1", "1", 10),
    ("7", "8", 10),
    ("36", "06", 8),
    ("36", "06", 9),
    ("370", "8", 8),
    ("375", "80", 9),
    ("993", "8", 8),
    ("998", "8", 9),
];

/// The words that stand between a number and its extension.
const EXTENSION_MARKS: [&str; 6] = ["x", "ext", "extn", "extension", "#", "durchwahl"];

/// A number in EPP's form, and the extension that was written with it.
#[derive(Debug, PartialEq)]
pub struct PhoneNumber {
    pub number: Text,
    pub extension: Option<Text>,
}

/// Whether a text is an `e164StringType` of RFC 5733.
#[inline]
pub fn is_epp(text: &str) -> bool {
    let parts = text.strip_prefix('+').and_then(|rest| rest.split_once('.'));
    let Some((code, number)) = parts else { return false };
    text.len() <= 17 && code.len() <= 3 && is_digits(code) && is_digits(number)
}

/// None for a text that is not plainly one international number.
pub fn parse(text: &str) -> Option<PhoneNumber> {
    let text: String = text.trim().chars().map(plain).collect();
    let (number, extension) = split_extension(text.strip_prefix("tel:").unwrap_or(&text))?;
    let number = if is_epp(number) { number.into() } else { to_epp(number)? };
    Some(PhoneNumber { number, extension })
}

#[inline]
fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// The ASCII character for one that other keyboards and word processors put in its place.
fn plain(c: char) -> char {
    let shifted = |first: char, ascii: char| {
        char::from_u32(c as u32 - first as u32 + ascii as u32).unwrap_or(c)
    };
    match c {
        '\u{ff01}'..='\u{ff5e}' => shifted('\u{ff01}', '!').to_ascii_lowercase(),
        '\u{660}'..='\u{669}' => shifted('\u{660}', '0'),
        '\u{6f0}'..='\u{6f9}' => shifted('\u{6f0}', '0'),
        '\u{2010}'..='\u{2015}' | '\u{2212}' => '-',
        // Invisible marks of direction come with a number that is copied from a screen.
        '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' => ' ',
        _ if c.is_whitespace() => ' ',
        _ => c.to_ascii_lowercase(),
    }
}

/// None if anything but an extension follows the number.
fn split_extension(text: &str) -> Option<(&str, Option<Text>)> {
    let Some(at) = text.find(|c: char| c.is_alphabetic() || c == '#') else {
        return Some((text.trim(), None));
    };
    let (number, rest) = text.split_at(at);
    let (mark, digits) = rest.split_at(rest.find(|c: char| c.is_ascii_digit())?);
    let digits = digits.trim_end_matches([')', ' ']);
    let is_marked = EXTENSION_MARKS.contains(&mark.trim_end_matches([' ', '.', ':', '=']));
    let number = number.trim_end_matches([' ', ',', ';', '(', '-', '/']).trim_start();
    (is_marked && is_digits(digits)).then(|| (number, Some(digits.into())))
}

fn to_epp(text: &str) -> Option<Text> {
    let text = international_part(text)?;
    let is_plain = text.chars().all(|c| c.is_ascii_digit() || " .-/()".contains(c));
    if !is_plain || has_alternative(text) {
        return None;
    }
    let digits: String = text.chars().filter(char::is_ascii_digit).collect();
    let (code, national) = digits.split_at_checked(code_length(&digits)?)?;
    let national = without_trunk_prefix(code, national, text.replace(' ', "").contains("(0)"));
    // More than the ten digits of zones 1 and 7 are a second number, or an unmarked extension.
    if code.len() == 1 && national.len() > 10 {
        return None;
    }
    Some(format_compact!("+{code}.{national}")).filter(|number| is_epp(number))
}

/// The text from the country code on, if anything shows that it has one.
fn international_part(text: &str) -> Option<&str> {
    let text = text.trim_start_matches('(');
    if let Some(rest) = text.strip_prefix('+') {
        let rest = rest.trim_start_matches(['+', ' ']);
        return Some(rest.strip_prefix("00").unwrap_or(rest));
    }
    if let Some(rest) = text.strip_prefix("00") {
        // Elsewhere a call abroad begins with 001, 002 or the like, and then the code.
        let rest = rest.trim_start();
        let first_group = rest.split(|c: char| !c.is_ascii_digit()).next()?;
        return (first_group.len() >= code_length(first_group)?).then_some(rest);
    }
    // EPP's form without its plus sign. An area code has fewer digits after it.
    let (code, number) = text.split_once('.')?;
    let is_epp = is_digits(code) && is_digits(number) && code_length(code)? == code.len();
    (is_epp && number.len() >= 9).then_some(text)
}

/// A slash or a bracket may follow an area code. Later on, it begins another number or ending.
fn has_alternative(text: &str) -> bool {
    let before = &text[..text.rfind(['/', '(']).unwrap_or(0)];
    before.bytes().filter(u8::is_ascii_digit).count() > 8
}

/// That of the country code with which some digits begin.
fn code_length(digits: &str) -> Option<usize> {
    match digits.as_bytes().first()? {
        b'0' => None,
        b'1' | b'7' => Some(1),
        _ if TWO_DIGIT_CODES.contains(&digits.get(..2)?.parse().ok()?) => Some(2),
        _ => Some(3),
    }
}

/// A trunk prefix is dialled only within the country. `(0)` is the usual way to say so.
fn without_trunk_prefix<'a>(code: &str, national: &'a str, has_bracketed_zero: bool) -> &'a str {
    for (_, prefix, length) in OTHER_PREFIXES.iter().filter(|entry| entry.0 == code) {
        if let Some(rest) = national.strip_prefix(prefix).filter(|rest| rest.len() == *length) {
            return rest;
        }
    }
    let is_rare =
        ZERO_IS_RARE.iter().any(|(own, start)| *own == code && national.starts_with(start));
    if ZERO_IS_USUAL.contains(&code) || is_rare && !has_bracketed_zero {
        return national;
    }
    national.strip_prefix('0').unwrap_or(national)
}
