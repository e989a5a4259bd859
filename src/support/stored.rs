//! The JSON files of the state folder, each of which has a version.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::durable::{self, Access};

/// None if there is no such file. One of a version after `known` is an error, and so is one that is
/// damaged, for which `cure` says what to do.
pub fn read<T: DeserializeOwned>(path: &Path, known: u32, cure: &str) -> Result<Option<T>> {
    #[derive(Deserialize)]
    struct Versioned {
        version: u32,
    }
    let read = || {
        if !path.try_exists()? {
            return Ok(None);
        }
        let bytes = fs::read(path)?;
        let damaged = || format!("it is damaged. {cure}");
        let Versioned { version } = serde_json::from_slice(&bytes).with_context(damaged)?;
        ensure!(
            version <= known,
            "it has version {version}, and this noonday knows versions up to {known}. Upgrade noonday"
        );
        serde_json::from_slice(&bytes).with_context(damaged)
    };
    read().with_context(|| format!("cannot read {}", path.display()))
}

pub fn write(path: &Path, value: &impl Serialize) -> Result<()> {
    durable::create_folder(path.parent().unwrap_or(Path::new("")), Access::Owner)?;
    durable::write(path, &serde_json::to_vec(value)?, Access::Owner)
}
