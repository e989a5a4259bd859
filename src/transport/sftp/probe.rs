//! A test of a folder that may be an inbox, whose owner collects every file that is closed or named.

use std::io::Write;

use anyhow::{Context, Result};

use super::code;
use super::session::Sftp;
use super::upload::{create_hidden, refusal};
use crate::transport::{Probe, UploadMode};

const NO_REMOVAL: &str =
    "this user may not remove files, so a re-issue of a whois-data set may fail";

/// Tries each request that an upload needs, on a hidden file that is removed before it is closed.
pub fn probe(remote: &Sftp) -> Result<Probe> {
    let Sftp { sftp, connection, .. } = remote;
    let hidden_path = || remote.path(&format!(".noonday-check-{:08x}", fastrand::u32(..)));
    let first = hidden_path();
    let second = hidden_path();
    let untried = |warning| Ok(Probe { found: "the login works. Nothing was written", warning });
    if remote.upload == UploadMode::Direct {
        return match sftp.stat(&remote.path(".")) {
            Err(error) if code::is_absent(&error) => Err(remote.folder_failure(error)),
            _ => untried(None),
        };
    }
    // A request about a file that is not there shows whether such requests are allowed at all.
    let forbidden = |outcome: Result<(), ssh2::Error>| {
        outcome
            .err()
            .filter(|error| matches!(error.code(), code::PERMISSION_DENIED | code::UNSUPPORTED))
    };
    let no_rename = forbidden(sftp.rename(&first, &second, None));
    let cannot_rename = |error| Err(refusal(remote, error).context("cannot rename a file there"));
    if forbidden(sftp.unlink(&first)).is_some() {
        return match no_rename {
            Some(error) => cannot_rename(error),
            None => untried(Some(NO_REMOVAL)),
        };
    }
    let mut file = create_hidden(remote, &first).context("cannot write a test file")?;
    file.write_all(b"A test of write access.\n")
        .map_err(|error| connection.transfer_failure(error))?;
    let no_rename = no_rename.and_then(|_| sftp.rename(&first, &second, None).err());
    // Removed while it is open, it is never there to be collected.
    let remove = || sftp.unlink(&first).or_else(|_| sftp.unlink(&second));
    let removed = remove();
    let closed = file.close();
    let warning = removed.or_else(|_| remove()).is_err().then_some(NO_REMOVAL);
    if let Some(error) = no_rename {
        return cannot_rename(error);
    }
    closed.map_err(|error| refusal(remote, error)).context("cannot close a test file")?;
    if let Err(error) = sftp.stat(&first)
        && !code::is_absent(&error)
    {
        return Err(refusal(remote, error).context("cannot look at a file there"));
    }
    Ok(Probe { found: "a test file was written and removed", warning })
}
