//! `verify` against xmllint, on deposits with one random change each.

use std::ops::Range;
use std::process::Command;

use fastrand::Rng;
use quick_xml::events::Event;

use crate::rig::registry::Engine::Sqlite;
use crate::rig::site::Site;
use crate::rig::{conformance, fixture};

/// Near the edges of the schemas' types, parted by `|`. None is padded with white space.
const VALUES: &str = "|0|1|-1|+1|01|255|256|65535|65536|2147483648|99999999999999999999|1.0|1.5|2.0|\
    x|ab|abc|a b|true|TRUE|ok|OK|linked|FULL|DIFF|int|loc|v4|v6|en|en-|en_GB|NZ|NZL|é|A-B|A_B-C|A-B_C|\
    A-123456789|abcdefghijklmnopq|+1.2|+1.|+1234.5|+1.123456789012345|AQI=|AQJ=|AQI|0A|0A1|P1Y|P|PT|-P1D|\
    2020-02-03|2020-02-30T00:00:00Z|2020-02-03T24:00:00Z|2020-02-03T04:05:60Z|2020-02-03t04:05:06z|\
    2020-02-03T04:05:06|2020-02-03T04:05:06.Z|2020-02-03T04:05:06+15:00|2020-02-03T04:05:06+01:00|\
    0000-01-01T00:00:00Z|http://a/%zz|http://[|a#b#c|urn:x|pending|admin|blocked|addPeriod";

/// Where an element is in the text.
struct Span {
    whole: Range<usize>,
    content: Range<usize>,
    name: String,
}

fn elements(xml: &str) -> Vec<Span> {
    let (mut reader, mut open, mut all) = (quick_xml::Reader::from_str(xml), vec![], vec![]);
    loop {
        let start = reader.buffer_position() as usize;
        let event = reader.read_event().unwrap();
        let end = reader.buffer_position() as usize;
        match event {
            Event::Start(_) => open.push(start..end),
            Event::End(tag) => {
                let (first, name) = (open.pop().unwrap(), tag.name().as_ref().to_owned());
                all.push(Span { whole: first.start..end, content: first.end..start, name });
            }
            Event::Eof => return all,
            _ => {}
        }
    }
}

/// With an end tag for every element.
fn expanded(xml: &str) -> String {
    let mut reader = quick_xml::Reader::from_str(xml);
    reader.config_mut().expand_empty_elements = true;
    let mut writer = quick_xml::Writer::new(Vec::new());
    loop {
        match reader.read_event().unwrap() {
            Event::Eof => return String::from_utf8(writer.into_inner()).unwrap(),
            event => writer.write_event(event).unwrap(),
        }
    }
}

/// A range of the text, and what takes its place.
fn mutation(xml: &str, all: &[Span], quotes: &[usize], random: &mut Rng) -> (Range<usize>, String) {
    let [one, other] = [(); 2].map(|()| &all[random.usize(..all.len() - 1)]);
    let value = match random.u8(..20) {
        0 => "x".repeat(random.choice([17, 65, 256]).unwrap()),
        _ => random.choice(VALUES.split('|').collect::<Vec<_>>()).unwrap().to_owned(),
    };
    let (whole, tag_end) = (&xml[one.whole.clone()], one.content.start - 1);
    let quote = *random.choice(quotes).unwrap();
    let quoted = quote + 2..quote + 2 + xml[quote + 2..].find('"').unwrap();
    match random.u8(..12) {
        0 => (one.whole.clone(), String::new()),
        1 => (one.whole.clone(), whole.repeat(random.choice([2, 2, 3, 12]).unwrap())),
        2 => (other.whole.start..other.whole.start, whole.to_owned()),
        3 => match all.iter().find(|it| {
            it.whole.start >= one.whole.end && xml[one.whole.end..it.whole.start].trim().is_empty()
        }) {
            Some(next) => {
                (one.whole.start..next.whole.end, format!("{}{whole}", &xml[next.whole.clone()]))
            }
            None => (one.content.clone(), String::new()),
        },
        4 => (one.whole.clone(), format!("<{0}>{1}</{0}>", other.name, &xml[one.content.clone()])),
        5 => (one.content.start..one.content.start, value),
        6 => {
            let name = random.choice([
                "lang",
                "type",
                "client",
                "x",
                "ip",
                "resend",
                "prevId",
                "rcdn",
                "registrarId",
            ]);
            (tag_end..tag_end, format!(" {}='{value}'", name.unwrap()))
        }
        7 => (xml[..quote].rfind(' ').unwrap()..quoted.end + 1, String::new()),
        8 => (quoted, value),
        _ => (one.content.clone(), value),
    }
}

#[test]
#[cfg_attr(not(conformance), ignore = "needs NOONDAY_CONFORMANCE_DIR")]
fn verify_and_xmllint_agree_on_what_the_schemas_refuse() {
    let seeds = std::env::var("NOONDAY_SCHEMA_SEEDS").map_or(1, |text| text.parse().unwrap());
    let site = Site::new(Sqlite);
    let mut disagreements = Vec::new();
    for (seed, (file, count)) in
        (0..seeds).flat_map(|seed| [(seed, ("full.xml", 2500)), (seed, ("diff.xml", 500))])
    {
        let xml = expanded(&std::fs::read_to_string(fixture(file)).unwrap());
        let (all, random) = (elements(&xml), &mut Rng::with_seed(seed));
        let quotes: Vec<_> = xml
            .match_indices("=\"")
            .map(|(at, _)| at)
            .skip(2)
            .filter(|at| !xml[..*at].rsplit(' ').next().unwrap().starts_with("xmlns"))
            .collect();
        let mutations: Vec<_> = (0..count).map(|_| mutation(&xml, &all, &quotes, random)).collect();
        let names: Vec<_> = (0..count).map(|number| format!("{number}.xml")).collect();
        for (name, (range, new)) in names.iter().zip(&mutations) {
            site.write(name, [&xml[..range.start], new, &xml[range.end..]].concat());
        }
        let mut xmllint = Command::new("xmllint");
        xmllint.args(["--nonet", "--noout", "--schema"]).arg(conformance("rde-xsd/all.xsd"));
        let verdicts = xmllint.args(&names).current_dir(site.folder()).output().unwrap().stderr;
        let verdicts = String::from_utf8_lossy(&verdicts);
        let valid: Vec<_> =
            verdicts.lines().filter_map(|it| it.strip_suffix(" validates")).collect();
        assert!((count / 10..count / 2).contains(&valid.len()), "{} are valid", valid.len());
        let report = site.run(&format!("verify --json {}", names.join(" "))).json();
        for (at, (name, (range, new))) in names.iter().zip(&mutations).enumerate() {
            let document = &report["documents"][at];
            // One that cannot be read at all is refused, and gives no verdict on its schemas.
            let Some(groups) = document["findings"].as_array() else { continue };
            let is_refused =
                groups.iter().any(|it| it["rule"] == "schema" || it["rule"] == "unknown");
            // libxml2 skips stray characters in base64, and takes a bare number for a date and time.
            let is_lax = xml[..range.start].ends_with("pubKey>") || new == "2147483648";
            if is_refused == valid.contains(&name.as_str()) && !(is_refused && is_lax) {
                let before =
                    &xml[xml.floor_char_boundary(range.start.saturating_sub(40))..range.start];
                let theirs = verdicts.lines().find(|line| line.starts_with(name));
                disagreements.push(format!(
                    "{before:?} {new:.80}\n  {theirs:?}\n  {:.300}",
                    document["findings"].to_string()
                ));
            }
        }
    }
    assert!(disagreements.is_empty(), "{}", disagreements.join("\n"));
}
