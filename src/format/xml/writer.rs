//! XML written into a buffer. Text can only get in escaped.

use crate::model::Timestamp;

/// A buffer of XML that is well-formed whatever text it is given.
#[derive(Default)]
pub struct Xml {
    pub bytes: Vec<u8>,
    /// Whether a character that XML forbids was replaced since the last [`clear`](Self::clear).
    pub replaced: bool,
}

/// The characters that XML 1.0 cannot hold, even as references.
pub fn is_forbidden(c: char) -> bool {
    matches!(c, '\0'..='\x08' | '\x0b' | '\x0c' | '\x0e'..='\x1f' | '\u{fffe}' | '\u{ffff}')
}

impl Xml {
    pub fn clear(&mut self) -> &mut Self {
        self.bytes.clear();
        self.replaced = false;
        self
    }

    /// Markup, which only the program's own constants can be.
    #[inline]
    pub fn markup(&mut self, markup: &'static str) -> &mut Self {
        self.bytes.extend_from_slice(markup.as_bytes());
        self
    }

    /// Text for an element or a quoted attribute. White space that a reader would drop or change
    /// becomes a reference.
    #[inline]
    pub fn text(&mut self, text: &str) -> &mut Self {
        let special = |b: u8| {
            (b < 0x20) | (b == b'&') | (b == b'<') | (b == b'>') | (b == b'"') | (b == 0xef)
        };
        let padded = text.starts_with(' ') || text.ends_with(' ');
        if padded || text.bytes().fold(false, |any, byte| any | special(byte)) {
            self.escape(text);
        } else {
            self.bytes.extend_from_slice(text.as_bytes());
        }
        self
    }

    fn escape(&mut self, text: &str) {
        for (at, c) in text.char_indices() {
            let mut plain = [0; 4];
            let written = match c {
                '&' => "&amp;",
                '<' => "&lt;",
                '>' => "&gt;",
                '"' => "&quot;",
                '\t' => "&#9;",
                '\n' => "&#10;",
                '\r' => "&#13;",
                ' ' if at == 0 || at + 1 == text.len() => "&#32;",
                c if is_forbidden(c) => {
                    self.replaced = true;
                    "\u{fffd}"
                }
                c => c.encode_utf8(&mut plain),
            };
            self.bytes.extend_from_slice(written.as_bytes());
        }
    }

    pub fn into_string(self) -> String {
        // Only whole characters ever get in.
        String::from_utf8(self.bytes).unwrap_or_default()
    }

    pub fn number(&mut self, number: impl itoa::Integer) -> &mut Self {
        self.bytes.extend_from_slice(itoa::Buffer::new().format(number).as_bytes());
        self
    }

    /// A time, with a fraction where it has one.
    #[inline]
    pub fn instant(&mut self, time: Timestamp) -> &mut Self {
        if time == time.whole_seconds() { self.time(Some(time)) } else { self.text(&time.exact()) }
    }

    /// A time in whole seconds, or nothing for none.
    #[inline]
    pub fn time(&mut self, time: Option<Timestamp>) -> &mut Self {
        if let Some(time) = time {
            self.bytes.extend_from_slice(&time.digits());
        }
        self
    }
}
