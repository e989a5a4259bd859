use super::*;
use crate::model::{DomainName, SetHeader, SetIdentity, SetType, Timestamp, Value};
use crate::store::Overrides;

/// Of a day of December 2020, written as `TYPE DAY ID REVISION FOLLOWS…`. The text is its name.
fn document(format: &str, text: &str) -> Candidate {
    let words: Vec<_> = text.split(' ').collect();
    let as_of = Timestamp::from_text(&format!("2020-12-{}", words[1])).unwrap();
    let header = SetHeader {
        format: format.into(),
        set_type: match words[0] {
            "full" => SetType::Full,
            "diff" => SetType::Differential,
            _ => SetType::Cumulative,
        },
        tld: DomainName::parse("example").unwrap(),
        as_of,
        day: as_of.utc().date_naive(),
        id: words[2].replace('-', ""),
        revision: words[3].parse().unwrap(),
        follows: words[4..].iter().map(ToString::to_string).collect(),
    };
    Candidate {
        name: text.to_owned(),
        identity: SetIdentity::new(header, text.to_owned()),
        is_misdated: false,
        is_present: true,
        loaded_at: None,
    }
}

/// The places among the `documents` of those that build the registry, in their order.
fn chosen(format: &str, documents: &[&str]) -> Vec<usize> {
    let offered = documents.iter().map(|text| document(format, text)).collect();
    let candidates = Candidate::gather(offered, None, FutureLimit::new(Overrides::default()));
    let admit = &mut |_: &[&Candidate]| Ok(Admission::Unchecked);
    let lineage = Lineage::resolve(candidates, None, Gaps::Refuse, admit).unwrap();
    let chain = lineage.head().and_then(|head| lineage.chain(head)).unwrap_or_default();
    let place = |member: &&Candidate| documents.iter().position(|text| *text == member.name);
    chain.iter().filter_map(place).collect()
}

#[test]
fn a_deposit_follows_the_one_that_it_names_or_a_later_revision_of_that() {
    for (more, expected) in [
        (&["diff 15 D15 0 D14"][..], &[0, 1, 2][..]),
        (&["diff 13 D15 0 D14"], &[0, 1, 2]),
        (&["diff 16 D16 0 D15"], &[0, 1]),
        (&["diff 15 D15 0 F13"], &[0, 2]),
        (&["incr 16 I16 0 F13"], &[0, 2]),
        (&["incr 16 I16 0 D14"], &[0, 2]),
        (&["incr 16 I16 0"], &[0, 2]),
        (&["incr 16 I16 0 F06"], &[0, 1]),
        (&["full 14 F14 0"], &[2]),
        (&["full 14 F14 0", "diff 15 D15 0 D14"], &[2, 3]),
        (&["full 13 F13 1"], &[2, 1]),
        (&["full 13 other 1"], &[2, 1]),
        (&["diff 14 other 1 F13", "diff 15 D15 0 D14"], &[0, 2, 3]),
        (&["diff 14 other 1 D14"], &[0, 1, 2]),
        (&["diff 15 A 0 B", "diff 16 B 0 A"], &[0, 1]),
    ] {
        let all = [&["full 13 F13 0", "diff 14 D14 0 F13"], more].concat();
        assert_eq!(chosen("rde", &all), expected, "{more:?}");
    }
}

#[test]
fn a_set_follows_by_content_and_only_without_that_by_date() {
    for (full, incremental, follows) in [
        ("full 14 b 0", "diff 17 c 0 a b", true),
        ("full 14 b 0", "diff 15 c 0 a", false),
        ("full 14 b 0", "diff 15 c 0", true),
        ("full 14 - 0", "diff 15 c 0 a", true),
        ("full 14 - 0", "diff 16 c 0", false),
        ("full 14 b 0", "diff 13 c 0 b", false),
    ] {
        let chain = chosen("whois-data", &[full, incremental]);
        assert_eq!(chain.len() == 2, follows, "{incremental} after {full}");
    }
}
