//! Reading the declared files from a package, in the order in which they come.

use std::collections::BTreeMap;
use std::io::{self, Read};

use anyhow::{Result, ensure};
use encoding_rs::Encoding;

use super::content::{Checksum, Summed, decoded, peek};
use super::definition::{DeclaredFile, Definition};
use super::records::{Record, Records};
use super::row::Declarations;
use super::row_reader::RowReader;
use super::tables::Role;
use crate::format::member_spool::MemberSpool;
use crate::format::rde::rules::SCHEMA;
use crate::format::xml;
use crate::model::{LeftOut, limits};
use crate::support::expansion::{self, gunzip};
use crate::support::package::PackageReader;

/// Reads the members that follow a deposit's XML.
pub struct FileReader<'r, 'a, 's> {
    declarations: &'r Declarations,
    pub rows: RowReader<'r, 'a, 's>,
    /// The bytes of all files so far, as they are and once they are decompressed.
    stored: u64,
    expanded: u64,
}

impl<'r, 'a, 's> FileReader<'r, 'a, 's> {
    pub fn new(declarations: &'r Declarations, rows: RowReader<'r, 'a, 's>) -> Self {
        Self { declarations, rows, stored: 0, expanded: 0 }
    }

    /// Reads to the package's end. `document` is the name of the member that was the XML.
    pub fn read_all(&mut self, package: &mut dyn PackageReader, document: &str) -> Result<()> {
        // By name: the declarations of each file, until it has come.
        let mut uses = BTreeMap::<&str, Vec<usize>>::new();
        for (at, file) in self.declarations.files.iter().enumerate() {
            let all = uses.entry(without_dot(&file.name)).or_default();
            all.push(at);
            let limit = limits::CSV_FILE_USES;
            ensure!(
                all.len() <= limit,
                "it names {} more often than the limit of {limit}",
                file.name
            );
        }
        package.declare_files(&uses.keys().map(|name| name.to_string()).collect::<Vec<_>>());
        let folder = without_dot(document).rsplit_once('/').map(|(folder, _)| format!("{folder}/"));
        let mut seen = BTreeMap::new();
        while let Some(member) = package.next_member()? {
            let path = without_dot(&member);
            let relative = folder.as_ref().and_then(|it| path.strip_prefix(it)).unwrap_or(path);
            let base = path.rsplit('/').next().unwrap_or(path);
            let mut names = [relative, path, base].into_iter();
            if let Some((name, files)) = names.clone().find_map(|name| uses.remove_entry(name)) {
                seen.insert(name, files[0]);
                self.read_member(package, &files)?;
            } else if let Some(file) = names.find_map(|name| seen.get(name)) {
                self.refuse(*file, "the archive has it twice, and only the first was read")?;
            } else {
                xml::refuse_second_document(&member)?;
                let what = format_args!("it has {member:.300}, which the deposit does not declare");
                self.rows.objects.output.findings.breach(
                    (SCHEMA, "unknown"),
                    "tar",
                    "archive",
                    what,
                );
            }
        }
        for file in uses.into_values().flatten() {
            self.refuse(file, "it is declared, and is missing")?;
        }
        Ok(())
    }

    fn read_member(&mut self, package: &mut dyn PackageReader, files: &[usize]) -> Result<()> {
        if let [file] = files {
            return self.read_file(package, *file);
        }
        let mut spool = MemberSpool::default();
        spool.add(self.declarations.files[files[0]].name.clone(), package)?;
        spool.next_member();
        for file in files {
            spool.rewind();
            self.read_file(&mut spool, *file)?;
        }
        Ok(())
    }

    fn read_file(&mut self, input: &mut dyn Read, at: usize) -> Result<()> {
        let file = &self.declarations.files[at];
        let checksum = self.begin_checksum(file);
        let mut stored = Summed::new(input, checksum.clone());
        let outcome = self.read_rows(&mut stored, at, checksum)?;
        if stored.failure.is_none() {
            // Any error here is kept as the failure.
            let _ = io::copy(&mut stored, &mut io::sink());
        }
        // A package that fails, as with a bad signature, is nothing that a salvage may pass over.
        if let Some(failure) = stored.failure {
            return Err(failure.into());
        }
        self.stored += stored.bytes;
        let most = self.stored.saturating_mul(expansion::RATIO).saturating_add(expansion::FLOOR);
        ensure!(self.expanded <= most, "with {}, {}", file.name, expansion::EXCEEDED);
        let of_text = match outcome {
            Ok(checksum) => checksum.map(Checksum::finish),
            Err(fault) => return self.refuse(at, &fault),
        };
        let (Some(declared), Some(found)) = (&file.checksum, stored.checksum.map(Checksum::finish))
        else {
            return Ok(());
        };
        // The RFC does not say whether a checksum is taken before compression or after it.
        let is_declared = |sum: &str| {
            sum.trim_start_matches('0').eq_ignore_ascii_case(declared.trim_start_matches('0'))
        };
        if is_declared(&found) || of_text.is_some_and(|sum| is_declared(&sum)) {
            return Ok(());
        }
        let fault =
            format!("its checksum is {found}, and not {declared}, so any of its rows may be wrong");
        self.refuse(at, &fault)
    }

    fn begin_checksum(&self, file: &DeclaredFile) -> Option<Checksum> {
        let output = &self.rows.objects.output;
        let algorithm = file.algorithm.as_deref().unwrap_or("CRC32");
        let checksum = Checksum::named(algorithm);
        if file.checksum.is_none() && file.algorithm.is_some() {
            output.breach((SCHEMA, "csv"), "file", &file.name, "it has a cksumAlg, and no cksum");
        } else if checksum.is_none() {
            let what =
                format_args!("it was not checked: {algorithm:?} is neither CRC32 nor SHA256");
            output.findings.breach((SCHEMA, "csv"), "file", &file.name, what);
        }
        checksum.filter(|_| file.checksum.is_some())
    }

    /// Gives the checksum of a compressed file's text, or why the file cannot be read to its end.
    fn read_rows(
        &mut self,
        input: &mut dyn Read,
        at: usize,
        checksum: Option<Checksum>,
    ) -> Result<Result<Option<Checksum>, String>> {
        let file = &self.declarations.files[at];
        let definition = self.declarations.definition_of(at);
        if let Some(fault) = &definition.fault {
            return Ok(Err(format!("its definition {:?} {fault}", definition.name)));
        }
        let Some(encoding) = Encoding::for_label_no_replacement(file.encoding.as_bytes()) else {
            return Ok(Err(format!("noonday does not know its encoding, {:?}", file.encoding)));
        };
        let compression = file.compression.as_ref().map(|name| name.to_ascii_lowercase());
        let is_declared_gzip = match compression.as_deref() {
            None | Some("none") => false,
            Some("gzip" | "gz") => true,
            Some(other) => {
                return Ok(Err(format!("its compression is {other:?}, and only gzip is read")));
            }
        };
        let (start, input) = match peek(input) {
            Ok(peeked) => peeked,
            Err(error) => return Ok(Err(error.to_string())),
        };
        let is_gzip = start.starts_with(b"\x1f\x8b");
        if is_declared_gzip && start.is_empty() {
            return Ok(Err("it is empty, which no gzip file is".to_owned()));
        }
        if is_gzip != is_declared_gzip {
            let what = "its compression is not the one that is declared";
            self.rows.objects.output.breach((SCHEMA, "csv"), "file", &file.name, what);
        }
        let input: Box<dyn Read> = if is_gzip { Box::new(gunzip(input)) } else { Box::new(input) };
        let mut text = Summed::new(input, checksum.filter(|_| is_gzip));
        let outcome = self.read_records(&mut text, encoding, at, definition)?;
        self.expanded += text.bytes;
        Ok(outcome.map(|()| text.checksum))
    }

    fn read_records(
        &mut self,
        text: &mut dyn Read,
        encoding: &'static Encoding,
        at: usize,
        definition: &Definition,
    ) -> Result<Result<(), String>> {
        let mut records = match decoded(text, encoding) {
            Ok(text) => Records::new(text, definition.separator, definition.columns.len()),
            Err(error) => return Ok(Err(error.to_string())),
        };
        let mut record = Record::default();
        let outcome = loop {
            match records.read(&mut record) {
                // A spreadsheet saves a blank line as its separators.
                Ok(true) if record.fault.is_none() && record.values().all(str::is_empty) => {}
                Ok(true) => self.rows.take(&record, at)?,
                Ok(false) => break Ok(()),
                Err(error) if record.line == 0 => break Err(error.to_string()),
                Err(error) => break Err(format!("after line {}, {error}", record.line)),
            }
        };
        self.rows.end_file(at);
        Ok(outcome)
    }

    /// A file that cannot be trusted, or cannot be read to its end.
    fn refuse(&mut self, at: usize, fault: &str) -> Result<()> {
        let file = &self.declarations.files[at];
        let definition = self.declarations.definition_of(at);
        self.rows.may_lack_disclosures |= definition.has_role(Role::Disclosure);
        let output = &mut self.rows.objects.output;
        let left_out = LeftOut {
            kind: None,
            name: file.name.clone(),
            reason: fault.to_owned(),
            text: file.text.clone(),
        };
        if definition.table.is_none() {
            // No copy would have taken its rows.
            output.findings.breach((SCHEMA, "csv"), "file", &file.name, fault);
            return output.keep_for_salvage(|| left_out);
        }
        output.refuse(Some((SCHEMA, "csv")), "file", &left_out)
    }
}

fn without_dot(path: &str) -> &str {
    path.trim_start_matches("./")
}
