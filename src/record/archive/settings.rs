//! The settings `archive` and `archive_keep` of a feed or source.

use std::fmt;
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use serde::de::value::MapAccessDeserializer;
use serde::de::{Error, MapAccess, Visitor};
use serde::{Deserialize, Deserializer};

use crate::model::{DomainName, TLD_PLACEHOLDER, TldTemplate};
use crate::transport::{Endpoint, TransportOptions, UploadMode};

/// As they are written. To be flattened into a section.
#[derive(Clone, Deserialize)]
pub struct ArchiveOptions {
    #[serde(default, deserialize_with = "location_or_table")]
    archive: Option<Place>,
    #[serde(default, with = "humantime_serde")]
    archive_keep: Option<Duration>,
}

/// An archive shares no login with the destination, which belongs to another party.
#[derive(Clone, Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct Place {
    location: String,
    #[serde(default)]
    upload: UploadMode,
    #[serde(flatten)]
    transport: TransportOptions,
}

/// Where an archive is, and how long it keeps a chain.
#[derive(Clone)]
pub struct ArchiveSettings {
    pub endpoint: Endpoint,
    /// None keeps everything.
    pub keep: Option<Duration>,
}

impl ArchiveOptions {
    pub fn is_set(&self) -> bool {
        self.archive.is_some()
    }

    /// None for a section without an archive. Relative paths start at `base`.
    pub fn resolve(
        &self,
        tld: Option<&DomainName>,
        base: &Path,
    ) -> Result<Option<ArchiveSettings>> {
        let Some(Place { mut location, upload, mut transport }) = self.archive.clone() else {
            ensure!(self.archive_keep.is_none(), "archive_keep is set without archive");
            return Ok(None);
        };
        if let Some(tld) = tld {
            location = location.for_tld(tld);
            transport.replace(TLD_PLACEHOLDER, tld);
        }
        ensure!(
            !location.contains(TLD_PLACEHOLDER),
            "archive has {TLD_PLACEHOLDER}, which needs the setting tld or tlds"
        );
        // "6m" is six minutes, and would remove all but the latest chain.
        ensure!(
            self.archive_keep.is_none_or(|keep| keep >= Duration::from_hours(24)),
            "archive_keep must be at least a day, such as \"90d\", \"6months\" or \"7y\""
        );
        let endpoint = Endpoint::new(&location, &transport, upload, base).context("archive")?;
        Ok(Some(ArchiveSettings { endpoint, keep: self.archive_keep }))
    }
}

fn location_or_table<'de, D: Deserializer<'de>>(from: D) -> Result<Option<Place>, D::Error> {
    from.deserialize_any(PlaceVisitor).map(Some)
}

struct PlaceVisitor;

impl<'de> Visitor<'de> for PlaceVisitor {
    type Value = Place;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an archive's folder or URL, or a table with location and its settings")
    }

    fn visit_str<E: Error>(self, location: &str) -> Result<Place, E> {
        Ok(Place { location: location.to_owned(), ..Place::default() })
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Place, A::Error> {
        Place::deserialize(MapAccessDeserializer::new(map))
    }
}
