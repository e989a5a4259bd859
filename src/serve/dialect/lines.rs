//! An answer in lines. Whatever a value holds, it stays on its line.

use std::fmt::Display;

use crate::support::text::is_unprintable;

/// The .nz limit on a field, which serves every dialect.
const LONGEST: usize = 1024;

/// The text of a whois answer. No value can add a line to it, or a control character.
#[derive(Default)]
pub struct Lines(pub String);

impl Lines {
    pub fn line(&mut self, text: impl Display) -> &mut Self {
        let text = text.to_string();
        self.0.extend(
            text.trim_end().chars().take(LONGEST).map(|c| if is_unprintable(c) { ' ' } else { c }),
        );
        self.0.push_str("\r\n");
        self
    }

    /// `label: value`, or nothing where there is no value.
    pub fn field(&mut self, label: impl Display, value: Option<impl Display>) -> &mut Self {
        match value {
            Some(value) => self.line(format_args!("{label}: {value}")),
            None => self,
        }
    }

    /// The operator's text, wrapped, with `prefix` before each line.
    pub fn prose(&mut self, prefix: &str, text: &str) -> &mut Self {
        for paragraph in text.trim().lines() {
            let mut line = String::new();
            for word in paragraph.split_whitespace() {
                if !line.is_empty() && line.chars().count() + word.chars().count() > 76 {
                    self.line(format_args!("{prefix}{}", std::mem::take(&mut line)));
                }
                line += word;
                line += " ";
            }
            self.line(format_args!("{prefix}{line}"));
        }
        self
    }
}
