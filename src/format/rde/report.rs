//! The report on a deposit that ICANN's registry interface takes, and its reply.

use anyhow::{Context, Result, ensure};

use super::frame::{self, DECLARATION, Totals};
use super::namespaces::HEADER;
use super::pen::Pen;
use crate::format::xml::{Reader, Xml};
use crate::model::{Heading, Timestamp};

pub fn write(heading: &Heading, totals: &Totals) -> String {
    let mut xml = Xml::default();
    let pen = &mut Pen { xml: xml.markup(DECLARATION), prefix: "rdeReport" };
    pen.tag("report")
        .attribute("xmlns:rdeReport", Some("urn:ietf:params:xml:ns:rdeReport-1.0"))
        .attribute("xmlns:rdeHeader", Some(HEADER))
        .enter();
    pen.leaf("id", &*heading.id)
        .leaf("version", "1")
        .leaf("rydeSpecEscrow", "RFC8909")
        .leaf("rydeSpecMapping", "RFC9022");
    pen.leaf("resend", &heading.revision).leaf("crDate", &Timestamp::now().whole_seconds());
    pen.leaf("kind", frame::type_of(heading)).leaf("watermark", &heading.as_of);
    frame::header(pen.xml, &heading.tld, totals);
    pen.end("report");
    xml.into_string()
}

/// Only the result code 1000 is acceptance.
pub fn judge_reply(reply: Vec<u8>) -> Result<()> {
    let read = || {
        let mut reader = Reader::new(Box::new(std::io::Cursor::new(reply)))?;
        ensure!(reader.enter()?, "it is empty");
        let result = reader.complete()?.child("result").context("it has no <result>")?;
        let words: Vec<_> = result.children().map(|child| child.text()).collect();
        anyhow::Ok((result.required_attribute::<u32>("code")?, words.join(" ")))
    };
    let (code, words) = read().context("the reply is not one of the registry interface's")?;
    ensure!(code == 1000, "it was rejected with the code {code}: {words}");
    Ok(())
}
