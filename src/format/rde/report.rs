//! The report on a deposit that ICANN's registry interface takes, and its reply.

use anyhow::{Context, Result, ensure};

use super::element_writer::ElementWriter;
use super::frame::{self, DECLARATION, Totals};
use super::namespaces::HEADER;
use crate::format::xml::{Element, Reader, Xml};
use crate::model::{SetHeader, Timestamp};

const ACCEPTED: u32 = 1000;
const INTERFACE_IS_OFF: u32 = 2007;

/// The registry interface has read a document, and does not take it.
#[derive(Debug, thiserror::Error)]
#[error("it was rejected with the code {code}: {words}")]
pub struct Rejection {
    code: u32,
    words: String,
}

impl Rejection {
    /// Whether the same document would be rejected again.
    pub fn is_final(&self) -> bool {
        self.code != INTERFACE_IS_OFF
    }
}

pub fn write(header: &SetHeader, totals: &Totals) -> String {
    let mut xml = Xml::default();
    element(xml.markup(DECLARATION), header, totals, Timestamp::now());
    xml.into_string()
}

/// The report on a deposit that was `made` then.
pub fn element(xml: &mut Xml, header: &SetHeader, totals: &[(&str, u64)], made: Timestamp) {
    let writer = &mut ElementWriter { xml, prefix: "rdeReport" };
    writer
        .tag("report")
        .attribute("xmlns:rdeReport", Some("urn:ietf:params:xml:ns:rdeReport-1.0"))
        .attribute("xmlns:rdeHeader", Some(HEADER))
        .enter();
    writer
        .leaf("id", &*header.id)
        .leaf("version", "1")
        .leaf("rydeSpecEscrow", "RFC8909")
        .leaf("rydeSpecMapping", "RFC9022");
    writer.leaf("resend", &header.revision).leaf("crDate", &made.whole_seconds());
    writer.leaf("kind", frame::type_of(header)).leaf("watermark", &header.as_of);
    frame::header(writer.xml, &header.tld, totals);
    writer.end("report");
}

/// The code and the words of one of the interface's responses.
pub(super) fn result(response: Element) -> Result<(u32, String)> {
    let result = response.child("result").context("it has no <result>")?;
    let words: Vec<_> = result.children().map(|child| child.text()).collect();
    Ok((result.required_attribute("code")?, words.join(" ")))
}

/// Only the result code 1000 is acceptance.
pub fn check_reply(reply: Vec<u8>) -> Result<()> {
    let read = || {
        let mut reader = Reader::new(Box::new(std::io::Cursor::new(reply)))?;
        ensure!(reader.enter()?, "it is empty");
        result(reader.complete()?)
    };
    let (code, words) = read().context("the reply is not one of the registry interface's")?;
    ensure!(code == ACCEPTED, Rejection { code, words });
    Ok(())
}
