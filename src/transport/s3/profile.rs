//! The shared `credentials` and `config` files of the AWS tools.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Result, bail};

use crate::support::text;

/// The settings of a section, by their names in lower case. One that is nested under `s3 =` is
/// named like `s3.endpoint_url`.
pub type Section = BTreeMap<String, String>;

/// One of the two files. It holds secrets, so no error quotes it.
#[derive(Default)]
pub struct SharedFile {
    sections: BTreeMap<String, Section>,
}

impl SharedFile {
    pub fn read(path: &Path) -> Result<Self> {
        let mut file = Self::default();
        let mut section = None;
        // The setting without a value that further lines may belong to, and its indentation.
        let mut parent: Option<(String, usize)> = None;
        for (index, line) in text::read(path)?.lines().enumerate() {
            let indentation = line.len() - line.trim_start().len();
            let line = without_comment(line);
            if line.is_empty() {
                continue;
            }
            parent = parent.filter(|(_, outer)| indentation > *outer);
            if let Some((header, _)) = line.strip_prefix('[').and_then(|rest| rest.split_once(']'))
            {
                let words: Vec<_> = header.split_whitespace().collect();
                section = Some(file.sections.entry(words.join(" ").replace('"', "")).or_default());
                continue;
            }
            let (Some(section), Some((name, value))) = (&mut section, line.split_once('=')) else {
                bail!(
                    "line {} of {} is neither a [profile] nor a setting under one",
                    index + 1,
                    path.display()
                );
            };
            let name = name.trim().to_lowercase();
            let value = value.trim().to_owned();
            if let Some((outer, _)) = &parent {
                section.insert(format!("{outer}.{name}"), value);
            } else if value.is_empty() {
                parent = Some((name, indentation));
            } else {
                section.insert(name, value);
            }
        }
        Ok(file)
    }

    /// The section with this text between its brackets.
    pub fn section(&self, header: &str) -> Option<&Section> {
        self.sections.get(header)
    }
}

/// A comment begins with `#` or `;`, at the start of a line or after white space.
fn without_comment(line: &str) -> &str {
    let begins_comment = |at: &usize| *at == 0 || line[..*at].ends_with(char::is_whitespace);
    let start = line.match_indices(['#', ';']).map(|(at, _)| at).find(begins_comment);
    line[..start.unwrap_or(line.len())].trim()
}
