//! Instants, in UTC.

use std::fmt;

use chrono::{DateTime, Datelike, NaiveDate, NaiveDateTime, SecondsFormat, Timelike, Utc};

use compact_str::format_compact;

use super::cell::Cell;
use super::{Type, Value};

/// Microseconds since 1970, within the years 1 to 9999 that every format can write.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Timestamp(i64);

impl Timestamp {
    pub fn now() -> Self {
        Utc::now().into()
    }

    /// Since 1970.
    pub fn micros(self) -> i64 {
        self.0
    }

    pub fn utc(self) -> DateTime<Utc> {
        DateTime::from_timestamp_micros(self.0).unwrap_or_default()
    }

    /// Rounded down to a second.
    pub fn whole_seconds(self) -> Self {
        Self(self.0 - self.0.rem_euclid(1_000_000))
    }

    /// RFC 3339 in whole seconds. Sets hold millions of dates, so this does not allocate.
    pub fn digits(self) -> [u8; 20] {
        let time = self.utc().naive_utc();
        let year = time.year().unsigned_abs();
        let mut text = *b"0000-00-00T00:00:00Z";
        let pairs = [
            (0, year / 100),
            (2, year % 100),
            (5, time.month()),
            (8, time.day()),
            (11, time.hour()),
            (14, time.minute()),
            (17, time.second()),
        ];
        for (at, pair) in pairs {
            text[at] += (pair / 10) as u8;
            text[at + 1] += (pair % 10) as u8;
        }
        text
    }

    /// Since 1970, rounded down.
    pub fn seconds(self) -> i64 {
        self.0.div_euclid(1_000_000)
    }

    pub fn serialize_exact<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.exact())
    }

    /// RFC 3339, with a fraction where there is one.
    pub fn exact(self) -> String {
        self.utc().to_rfc3339_opts(SecondsFormat::AutoSi, true)
    }
}

impl From<DateTime<Utc>> for Timestamp {
    fn from(time: DateTime<Utc>) -> Self {
        Self(time.timestamp_micros())
    }
}

impl Value for Timestamp {
    const TYPE: Type = Type::Time;
    const EXPECTED: &str = "a time such as 2026-12-20T12:00:00Z";

    /// RFC 3339 and its relatives in XML Schema and SQL. A time with no zone is in UTC.
    fn from_text(text: &str) -> Option<Self> {
        let text = text.trim_ascii();
        let zoned = |text: &str| DateTime::parse_from_rfc3339(text).map(|time| time.naive_utc());
        // The patterns are read anew for each value, which takes ten times as long.
        let time = zoned(text).or_else(|_| zoned(&format_compact!("{text}Z"))).or_else(|_| {
            let text = text.replacen('T', " ", 1);
            DateTime::parse_from_str(&text, "%Y-%m-%d %H:%M:%S%.f%#z")
                .map(|time| time.naive_utc())
                .or_else(|_| NaiveDateTime::parse_from_str(&text, "%Y-%m-%d %H:%M:%S%.f"))
                .or_else(|_| NaiveDate::parse_from_str(&text, "%Y-%m-%d").map(Into::into))
        });
        Self::from_integer(time.ok()?.and_utc().timestamp_micros())
    }

    fn from_integer(micros: i64) -> Option<Self> {
        (-62_135_596_800_000_000..253_402_300_800_000_000).contains(&micros).then_some(Self(micros))
    }

    fn put(&self, row: &mut Vec<u8>) {
        Cell::Integer(self.0).put(row);
    }
}

impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&String::from_utf8_lossy(&self.digits()))
    }
}

impl serde::Serialize for Timestamp {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> serde::Deserialize<'de> for Timestamp {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        Self::from_text(&text)
            .ok_or_else(|| serde::de::Error::custom(format!("{text:?} is not a time")))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_of_a_time_gives_the_same_second() {
        for spelling in [
            "1999-04-03T22:00:00Z",
            "1999-04-03T22:00:00.0Z",
            "1999-04-03t22:00:00.999z",
            "1999-04-04T10:00:00+12:00",
            "1999-04-03 23:00:00+01",
            "1999-04-03T22:00:00",
            " 1999-04-03 22:00:00.5\n",
        ] {
            let time = Timestamp::from_text(spelling).expect(spelling);
            assert_eq!(time.to_string(), "1999-04-03T22:00:00Z");
        }
    }

    #[test]
    fn a_time_that_no_format_can_write_is_refused() {
        assert_eq!(Timestamp::from_integer(i64::MAX), None);
        assert_eq!(Timestamp::from_text("03/04/1999"), None);
    }
}
