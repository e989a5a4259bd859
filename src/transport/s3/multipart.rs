//! An upload in parts, which the store keeps and charges for until it is completed or aborted.

use anyhow::{Context, Result};
use quick_xml::escape::partial_escape;
use rusty_s3::Method;
use serde::Deserialize;

use super::client::{Client, Request};
use super::refusal::{Cause, unless_absent};
use crate::support::error::temporary;

/// An upload that has been begun.
pub struct Upload<'a> {
    client: &'a Client,
    key: &'a str,
    id: String,
    /// What the store calls each part that it has.
    etags: Vec<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Begun {
    key: String,
    upload_id: String,
}

#[derive(Deserialize)]
struct Unfinished {
    #[serde(default, rename = "Upload")]
    uploads: Vec<Begun>,
}

#[derive(Deserialize)]
struct Completed {
    #[serde(rename = "ETag")]
    etag: Option<String>,
}

/// The uploads of this very key that were never ended. They sort before those of longer keys, so one
/// page has them.
pub fn unfinished<'a>(client: &'a Client, key: &'a str) -> Result<Vec<Upload<'a>>> {
    let request = Request::new(Method::Get, "").with("uploads", "").with("prefix", key);
    let listed = match client.document::<Unfinished>(&request) {
        Err(error) if matches!(Cause::of(&error), Cause::NotImplemented | Cause::Absent) => {
            return Ok(Vec::new());
        }
        listed => listed?,
    };
    let own = listed.uploads.into_iter().filter(|upload| upload.key == key);
    Ok(own.map(|upload| Upload { client, key, id: upload.upload_id, etags: Vec::new() }).collect())
}

impl<'a> Upload<'a> {
    pub fn begin(client: &'a Client, key: &'a str) -> Result<Self> {
        let begun: Begun = client.document(&Request::new(Method::Post, key).with("uploads", ""))?;
        Ok(Self { client, key, id: begun.upload_id, etags: Vec::new() })
    }

    fn request(&self, method: Method) -> Request<'_> {
        Request::new(method, self.key).with("uploadId", &self.id)
    }

    /// Sends the next part.
    pub fn add(&mut self, body: &[u8]) -> Result<()> {
        let number = (self.etags.len() + 1).to_string();
        let request = Request { body, ..self.request(Method::Put).with("partNumber", &number) };
        let reply = self.client.send(&request)?;
        let etag = reply.headers().get("etag").and_then(|value| value.to_str().ok());
        self.etags.push(etag.context("the store gives the part no ETag")?.to_owned());
        Ok(())
    }

    /// The body of the [`completion`](Self::completion).
    pub fn list_of_parts(&self) -> String {
        let mut xml =
            r#"<CompleteMultipartUpload xmlns="http://s3.amazonaws.com/doc/2006-03-01/">"#
                .to_owned();
        for (number, etag) in (1..).zip(&self.etags) {
            let etag = partial_escape(etag);
            xml += &format!("<Part><PartNumber>{number}</PartNumber><ETag>{etag}</ETag></Part>");
        }
        xml + "</CompleteMultipartUpload>"
    }

    /// The request that joins the parts.
    pub fn completion<'b>(&'b self, list_of_parts: &'b str) -> Request<'b> {
        Request { body: list_of_parts.as_bytes(), ..self.request(Method::Post) }
    }

    /// The store says 200 before it begins to join the parts, so only the body proves that it has.
    pub fn complete(&self, completion: &Request) -> Result<()> {
        match quick_xml::de::from_str(&self.client.text(completion)?) {
            Ok(Completed { etag: Some(_) }) => Ok(()),
            _ => Err(temporary("the store has not confirmed that it joined the parts")),
        }
    }

    /// Has the store drop the parts. An upload that has ended already is no error.
    pub fn abort(&self) -> Result<()> {
        unless_absent(self.client.text(&self.request(Method::Delete)))?;
        Ok(())
    }
}
