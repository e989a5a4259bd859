//! `~/.pgpass`

use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use crate::support::text;

/// The password of the first line that matches a host, a port, a database and a user.
pub fn find(file: &Path, wanted: [&str; 4]) -> Option<String> {
    if file.metadata().ok()?.permissions().mode() & 0o077 != 0 {
        tracing::warn!("{} is passed over, since others may read it. Make it 600", file.display());
        return None;
    }
    let text = text::read(file).inspect_err(|error| tracing::warn!("{error:#}")).ok()?;
    text.lines().filter(|line| !line.starts_with('#')).map(fields).find_map(|mut fields| {
        let matches = fields.iter().zip(wanted).all(|(field, it)| field == "*" || field == it);
        (matches && fields.len() > 4).then(|| fields.swap_remove(4))
    })
}

/// Colons part the fields, and a backslash makes the next character an ordinary one.
fn fields(line: &str) -> Vec<String> {
    let mut fields = Vec::new();
    let mut field = String::new();
    let mut characters = line.chars();
    while let Some(character) = characters.next() {
        match character {
            ':' => fields.push(std::mem::take(&mut field)),
            '\\' => field.push(characters.next().unwrap_or('\\')),
            other => field.push(other),
        }
    }
    fields.push(field);
    fields
}
