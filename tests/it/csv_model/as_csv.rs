//! Invented objects in the CSV model, with each option of RFC 9022 chosen at random. The csv crate
//! writes the rows, and iconv, gzip and sha256sum do the rest.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::fs;
use std::path::Path;

use csv::{QuoteStyle, Terminator, WriterBuilder};
use fastrand::Rng;

use super::objects::{KINDS, Object, Row, get, host_roid, iana_id};
use crate::rig::sh;

pub struct CsvWriter<'a> {
    pub random: &'a mut Rng,
    pub folder: &'a Path,
    pub files: Vec<String>,
}

/// The rows of each object, in their order.
type Rows = Vec<VecDeque<Row>>;

impl CsvWriter<'_> {
    /// The objects are of one kind. They are dealt to two sets of definitions, so names come twice.
    pub fn contents(&mut self, objects: &[&Object]) -> String {
        let (kind, parent, key) = KINDS[objects[0].kind];
        let mut definitions = Vec::new();
        let (some, others) = objects.split_at(self.random.usize(..objects.len()));
        for objects in [some, others] {
            let mut tables = BTreeMap::<&str, Rows>::new();
            let is_by_iana_id = self.random.bool();
            let is_by_roid = self.random.bool();
            let has_form_columns = self.random.bool();
            for object in objects {
                let mut own = object.own.clone();
                if is_by_iana_id && let Some(sponsor) = own.remove("rdeCsv:fClID") {
                    own.insert("csvRegistrar:fGurid".into(), iana_id(&sponsor));
                }
                own.extend(in_one_row(object.rows("registrarPostal")));
                own.remove("csvContact:fPostalType");
                tables.entry(parent).or_default().push([own].into());
                let names: BTreeSet<_> = object.children.iter().map(|(name, _)| *name).collect();
                for name in names.into_iter().filter(|name| *name != "registrarPostal") {
                    let mut rows: VecDeque<_> = object.rows(name).cloned().collect();
                    if name == "contactPostal" && has_form_columns {
                        rows = [in_one_row(rows.iter())].into();
                    }
                    for row in &mut rows {
                        if name == "domainNameServers" && is_by_roid {
                            let host = row.remove("csvHost:fName").unwrap();
                            row.insert("rdeCsv:fRoid".into(), host_roid(&host));
                        }
                        row.insert(format!("{key} parent='true'"), object.key().into());
                    }
                    tables.entry(name).or_default().push(rows);
                }
            }
            for (name, rows) in tables {
                definitions.push(self.definition(name, rows));
            }
        }
        self.random.shuffle(&mut definitions);
        format!("<csv{kind}:contents>{}</csv{kind}:contents>", definitions.concat())
    }

    pub fn deletes(&mut self, object: &Object) -> String {
        let (kind, name, key) = KINDS[object.kind];
        let key =
            if kind == "Registrar" && self.random.bool() { "csvRegistrar:fGurid" } else { key };
        let row = Row::from([(key.to_owned(), object.own[key].clone())]);
        format!(
            "<csv{kind}:deletes>{}</csv{kind}:deletes>",
            self.definition(name, vec![[row].into()])
        )
    }

    fn definition(&mut self, name: &str, mut by_object: Rows) -> String {
        // The objects' rows are mixed, and those of each keep their order.
        let mut turns: Vec<_> =
            by_object.iter().enumerate().flat_map(|(at, rows)| vec![at; rows.len()]).collect();
        self.random.shuffle(&mut turns);
        let mut rows: Vec<_> = turns.iter().map(|at| by_object[*at].pop_front().unwrap()).collect();
        if self.random.u8(..4) == 0 {
            rows[0].insert("rdeCsv:fCustom name='note'".into(), "our own, \"private\"".into());
        }
        let mut fields: BTreeSet<_> = rows.iter().flat_map(Row::keys).map(String::as_str).collect();
        match name {
            "domainStatuses" => drop(fields.insert("csvDomain:fRgpStatus")),
            "contactPostal" => drop(fields.insert("csvContact:fStreet index='0'")),
            _ => {}
        }
        let mut fields: Vec<_> = fields.into_iter().collect();
        self.random.shuffle(&mut fields);
        let mut xml = String::new();
        for field in &fields {
            let is_full = rows.iter().all(|row| row.contains_key(*field));
            let required = if is_full {
                ["", " isRequired='true'", " isRequired='0'"][self.random.usize(..3)]
            } else {
                " isRequired='false'"
            };
            let other_type = if self.random.u8(..8) == 0 { " type='string'" } else { "" };
            xml += &format!("<{field}{required}{other_type}/>");
        }
        let (attribute, separator) = [
            ("", ','),
            (" sep=','", ','),
            (" sep=';'", ';'),
            (" sep='|'", '|'),
            (" sep=' '", ' '),
            (" sep='&#9;'", '\t'),
            (" sep='¦'", '¦'),
        ][self.random.usize(..7)];
        let (first, second) = rows.split_at(self.random.usize(..=rows.len()));
        let parts = if self.random.bool() { vec![first, second] } else { vec![&rows[..]] };
        let files: String = parts.into_iter().map(|it| self.file(&fields, it, separator)).collect();
        format!(
            "<rdeCsv:csv name='{name}'{attribute}><rdeCsv:fields>{xml}</rdeCsv:fields>\n\
             <rdeCsv:files>{files}</rdeCsv:files></rdeCsv:csv>\n"
        )
    }

    fn file(&mut self, fields: &[&str], rows: &[Row], separator: char) -> String {
        // The crate takes one byte, for which another separator is put afterwards.
        let byte = if separator.is_ascii() { separator as u8 } else { 0x1f };
        let quotes_all = !separator.is_ascii() || self.random.bool();
        let mut writer = WriterBuilder::new()
            .delimiter(byte)
            .quote_style(if quotes_all { QuoteStyle::Always } else { QuoteStyle::Necessary })
            .terminator(if self.random.bool() { Terminator::CRLF } else { Terminator::Any(b'\n') })
            .from_writer(Vec::new());
        for row in rows {
            writer.write_record(fields.iter().map(|field| get(row, field))).unwrap();
        }
        let text = String::from_utf8(writer.into_inner().unwrap()).unwrap();
        let name = format!("part {}.csv", self.files.len());
        fs::write(self.folder.join("text"), text.replace('\x1f', &separator.to_string())).unwrap();
        let mut attributes = String::new();
        let mut script = "cat text".to_owned();
        if let Some(encoding) =
            ["UTF-8", "UTF-16", "UTF-16BE", "GB18030"].get(self.random.usize(..8))
        {
            attributes += &format!(" encoding='{encoding}'");
            script += &format!(" | iconv -f UTF-8 -t {encoding}");
        }
        if self.random.u8(..4) == 0 {
            attributes += " compression='gzip'";
            script += " | gzip";
        }
        let (algorithm, sum) = [
            ("", "true"),
            ("", CRC32),
            (" cksumAlg='CRC32'", CRC32),
            (" cksumAlg='SHA256'", "sha256sum | cut -c-64"),
        ][self.random.usize(..4)];
        let sum = sh(self.folder, &format!("{script} > '{name}'; rm text; ({sum}) < '{name}'"));
        if !sum.is_empty() {
            attributes += &format!(" cksum='{}'{algorithm}", sum.trim());
        }
        self.files.push(name.clone());
        format!("<rdeCsv:file{attributes}>{name}</rdeCsv:file>")
    }
}

/// gzip ends with the CRC-32 of its input, and the length.
const CRC32: &str = "gzip | tail -c8 | od -An -N4 -tx4 --endian=little";

/// Postal forms side by side, each in columns that say which they are of.
fn in_one_row<'a>(forms: impl Iterator<Item = &'a Row>) -> Row {
    let mut row = Row::new();
    for form in forms {
        let is_local = form["csvContact:fPostalType"] == "loc";
        for (field, value) in form {
            let is_type = field == "csvContact:fPostalType";
            let field = if is_type { field.clone() } else { format!("{field} isLoc='{is_local}'") };
            row.insert(field, value.clone());
        }
    }
    row
}
