//! A registry that is written in both models loads to the same rows.

use std::fs;

use fastrand::Rng;

use super::as_csv::CsvWriter;
use super::as_xml;
use super::invent;
use super::objects::{Deposit, KINDS};
use crate::rig::registry::Engine;
use crate::rig::site::Site;
use crate::rig::{conformance, fixture, sh, xmllint};

const URN: &str = "urn:ietf:params:xml:ns";

/// Writes a deposit with the kinds `in_csv` in that model, and gives the file to read.
fn write(
    site: &Site,
    name: &str,
    deposit: &Deposit,
    in_csv: [bool; 6],
    random: &mut Rng,
) -> String {
    let folder = &site.path(name);
    fs::create_dir(folder).unwrap();
    let mut writer = CsvWriter { random, folder, files: Vec::new() };
    let mut contents = Vec::new();
    let mut deletes = String::new();
    let mut uris = vec![("rdeEppParams".to_owned(), 1)];
    let mut prefixes =
        ["rde", "rdeCsv", "rdeHeader", "domain", "contact"].map(String::from).to_vec();
    for (at, (kind, ..)) in KINDS.into_iter().enumerate() {
        let objects: Vec<_> = deposit.objects.iter().filter(|it| it.kind == at).collect();
        if in_csv[at] {
            contents.push(writer.contents(&objects));
        } else {
            contents.extend(objects.into_iter().map(as_xml::content));
        }
        for object in deposit.deleted.iter().filter(|it| it.kind == at) {
            deletes += &if in_csv[at] { writer.deletes(object) } else { as_xml::deletion(object) };
        }
        uris.push((format!("{}{kind}", if in_csv[at] { "csv" } else { "rde" }), deposit.total));
        prefixes.extend([format!("csv{kind}"), format!("rde{kind}")]);
    }
    let mut menu = String::new();
    let mut header = "<rdeHeader:header><rdeHeader:tld>example</rdeHeader:tld>".to_owned();
    for (uri, total) in uris {
        menu += &format!("<rde:objURI>{URN}:{uri}-1.0</rde:objURI>");
        header += &format!("<rdeHeader:count uri='{URN}:{uri}-1.0'>{total}</rdeHeader:count>");
    }
    let sample = fs::read_to_string(fixture("csv/deposit.xml")).unwrap();
    let parameters =
        &sample[sample.find("<eppParams").unwrap()..sample.find("</rde:contents").unwrap()];
    contents.extend([header + "</rdeHeader:header>", parameters.to_owned()]);
    let CsvWriter { mut files, .. } = writer;
    random.shuffle(&mut contents);
    if !deletes.is_empty() {
        deletes = format!("<rde:deletes>{deletes}</rde:deletes>");
    }
    let namespaces: String =
        prefixes.iter().map(|it| format!(" xmlns:{it}='{URN}:{it}-1.0'")).collect();
    let Deposit { root, watermark, .. } = deposit;
    let xml = format!(
        "<rde:deposit {root}{namespaces} xmlns:secDNS='{URN}:secDNS-1.1'>\n\
         <rde:watermark>{watermark}</rde:watermark>\n\
         <rde:rdeMenu><rde:version>1.0</rde:version>{menu}</rde:rdeMenu>\n\
         {deletes}<rde:contents>{}</rde:contents></rde:deposit>",
        contents.join("\n")
    );
    if cfg!(conformance) {
        xmllint(&xml, &["--noout", "--schema", conformance("rde-xsd/all.xsd").to_str().unwrap()]);
    }
    fs::write(folder.join("deposit.xml"), xml).unwrap();
    if random.bool() {
        return format!("{name}/deposit.xml");
    }
    files.push("deposit.xml".into());
    random.shuffle(&mut files);
    sh(folder, &format!("tar -cf ../{name}.tar --remove-files '{}'", files.join("' '")));
    format!("{name}.tar")
}

/// The rows after each deposit of the seed's history.
fn load(site: &Site, seed: u64, in_csv: [bool; 6]) -> Vec<Vec<String>> {
    let random = &mut Rng::with_seed(seed);
    let mut dumps = Vec::new();
    for (day, deposit) in invent::history(random).iter().enumerate() {
        let name = format!("{seed}-{day}-{}", in_csv.contains(&true));
        let file = write(site, &name, deposit, in_csv, random);
        site.ok(&format!("verify {file}"));
        assert_eq!(site.import(&site.path(&file)).log, "", "{file}");
        // The CSV model has no field for it.
        site.sql("UPDATE idn_table SET policy_url = NULL");
        let mut rows = site.registry.dump();
        rows.retain(|row| !row.starts_with("noonday_"));
        dumps.push(rows);
    }
    site.sql("DELETE FROM noonday_load; DELETE FROM domain; DELETE FROM host; DELETE FROM contact");
    site.sql("DELETE FROM registrar; DELETE FROM reserved_name; DELETE FROM idn_table");
    dumps
}

fn both_models_agree(engine: Engine, seeds: std::ops::Range<u64>) {
    let site = Site::new(engine);
    for seed in seeds {
        // Every other registry mixes the models.
        let mut in_csv = [true; 6];
        if seed % 2 == 1 {
            let mut random = Rng::with_seed(seed);
            in_csv = in_csv.map(|_| random.bool());
            in_csv[random.usize(..6)] = true;
        }
        let expected = load(&site, seed, [false; 6]);
        assert!(expected[0].len() > 80 && expected[0] != expected[1]);
        assert_eq!(load(&site, seed, in_csv), expected, "seed {seed}");
    }
}

#[test]
fn a_random_registry_loads_to_the_same_rows_from_either_model() {
    let seeds = std::env::var("NOONDAY_CSV_SEEDS").map_or(6, |count| count.parse().unwrap());
    both_models_agree(Engine::Sqlite, 0..seeds);
}

#[test]
fn the_same_holds_on_postgresql() {
    both_models_agree(Engine::Postgres, 1000..1002);
}
