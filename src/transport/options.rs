//! The keys of a feed or source that belong to the transports.

use std::fmt;
use std::sync::LazyLock;
use std::time::Duration;

use serde::de::{Error, MapAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::Value;

use super::registry::{RawOptions, SCHEMES};

const TIMEOUT: &str = "timeout";

/// To be flattened into a section. It takes `timeout` and the keys of every transport, checks
/// their types, and leaves any other key for the section to read or refuse.
#[derive(Clone, Debug)]
pub struct TransportOptions {
    /// How long any server of the section is waited for, whatever it speaks.
    pub timeout: Duration,
    pub(super) raw: RawOptions,
}

impl Default for TransportOptions {
    fn default() -> Self {
        Self { timeout: Duration::from_secs(60), raw: RawOptions::new() }
    }
}

impl TransportOptions {
    /// Fills in a placeholder, in every value that is text.
    pub fn replace(&mut self, placeholder: &str, replacement: &str) {
        for value in self.raw.values_mut() {
            if let Value::String(text) = value {
                *text = text.replace(placeholder, replacement);
            }
        }
    }
}

impl<'de> Deserialize<'de> for TransportOptions {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        static KEYS: LazyLock<Vec<&str>> = LazyLock::new(|| {
            SCHEMES.iter().flat_map(|scheme| scheme.keys).copied().chain([TIMEOUT]).collect()
        });
        // A flattened struct is given only the keys that it names. A map would be given all.
        deserializer.deserialize_struct("TransportOptions", &KEYS, OptionsVisitor)
    }
}

struct OptionsVisitor;

impl<'de> Visitor<'de> for OptionsVisitor {
    type Value = TransportOptions;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the settings of a transport")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        let mut options = TransportOptions::default();
        while let Some(key) = map.next_key::<String>()? {
            if key == TIMEOUT {
                options.timeout = *map.next_value::<humantime_serde::Serde<Duration>>()?;
            } else {
                options.raw.insert(key, map.next_value()?);
            }
        }
        for scheme in SCHEMES {
            (scheme.check)(&options.raw).map_err(A::Error::custom)?;
        }
        Ok(options)
    }
}
