//! A format that is not sealed, is monthly, and has two members and no reader goes through every step.

use std::fs;
use std::num::NonZero;
use std::time::Duration;

use anyhow::Result;
use chrono::{NaiveDate, NaiveTime};

use super::feed::Feed;
use super::{ExportRequest, Publisher, StateFolder, testing};
use crate::format::{
    Calendar, FeedOptions, FullOn, Incrementals, Job, Period, SetName, WriteFormat, WriteProperties,
};
use crate::model::{Domain, DomainName, Object, Objects, Relation, SetHeader, SetType};
use crate::store::{
    self, BlockingConnection, Database, DatabaseOptions, OpenMode, SqliteConnection,
};

static PROPERTIES: WriteProperties = WriteProperties {
    name: "lists",
    document_format: "lists",
    layout: None,
    calendar: Calendar {
        period: Period::Month { days_to_deadline: 20 },
        cutoff: NaiveTime::MIN,
        deadline: NaiveTime::MIN,
        full_on: FullOn::Daily,
    },
    full_set_type: SetType::Full,
    incrementals: Incrementals::Never,
    differential: "",
    has_content_ids: false,
    has_unused_objects: false,
    can_omit_registrars: false,
    report_interface: None,
};

struct Lists;

impl WriteFormat for Lists {
    fn properties(&self) -> &'static WriteProperties {
        &PROPERTIES
    }

    fn reads(&self, relation: &Relation) -> bool {
        relation.name == Domain::own().name
    }

    fn set_name(&self, header: &SetHeader) -> String {
        header.day.to_string()
    }

    fn identify(&self, _tld: &DomainName, file: &str, _today: NaiveDate) -> Option<SetName> {
        let name = file.split_once('.')?.0.to_owned();
        let date = name.parse().ok()?;
        Some(SetName { name, tld: None, date, is_full: true, is_thin: false, revision: None })
    }

    fn date_of(&self, file: &str, _today: NaiveDate) -> Option<NaiveDate> {
        file.split_once('.')?.0.parse().ok()
    }

    fn write(&self, job: Job, _options: FeedOptions) -> Result<()> {
        let domains = Objects::<Domain>::with(job.dataset, job.findings, |_| false)?.all()?;
        let output = &mut job.outputs[0];
        output.writer.begin_member(&format!("{}.names.csv", output.header.day), None)?;
        for domain in &domains {
            job.census.count(domain);
            writeln!(output.writer, "{}", domain.name)?;
        }
        output.writer.begin_member(&format!("{}.total.csv", output.header.day), None)?;
        Ok(writeln!(output.writer, "{}", domains.len())?)
    }
}

#[test]
fn a_monthly_feed_without_keys_delivers_its_plain_files_once_a_month() {
    let folder = tempfile::tempdir().unwrap();
    let options = DatabaseOptions { base: folder.path(), password: None, timeout: Duration::MAX };
    let database = Database::parse("sqlite:registry.db", &options).unwrap();
    store::migrate(&database).unwrap();
    let domain = "INSERT INTO domain (name, roid, registrar) VALUES ('a.example', 'D1-EX', 'acme')";
    let file = folder.path().join("registry.db");
    SqliteConnection::open(&file, OpenMode::Write).unwrap().script(domain).unwrap();
    let feed = Feed {
        format: &Lists,
        calendar: PROPERTIES.calendar,
        recipients: Vec::new(),
        ..testing::feed("whois-data", folder.path())
    };
    let publisher = Publisher {
        database,
        state: StateFolder(folder.path().join("state")),
        feeds: vec![feed.clone()],
        configured: vec![feed],
        unlisted: Vec::new(),
        excepted: None,
        cores: NonZero::<usize>::MAX,
    };
    for (date, delivered) in
        [("2020-01-05", "2020-01-01"), ("2020-01-31", ""), ("2020-02-01", "2020-02-01")]
    {
        let request = ExportRequest { date: date.parse().ok(), ..ExportRequest::default() };
        let report = publisher.export_and_deliver(&request).unwrap();
        assert_eq!(report.failures().map(ToString::to_string).collect::<String>(), "");
        assert_eq!(report.feeds[0].delivered.concat(), delivered);
    }
    let read = |name: &str| fs::read_to_string(folder.path().join("outbox").join(name)).unwrap();
    assert_eq!(read("2020-02-01.names.csv"), "a.example\n");
    assert_eq!(read("2020-02-01.total.csv"), "1\n");
    let deadline = PROPERTIES.calendar.deadline_of("2020-02-01".parse().unwrap());
    assert_eq!(deadline.to_string(), "2020-02-21T00:00:00Z");
}
