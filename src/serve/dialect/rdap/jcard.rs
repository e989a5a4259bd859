//! Contact data as jCard (RFC 7095). Each property has four elements, and its parameters are an
//! object even when there are none: clients break on anything else.

use serde::{Serialize, Serializer};

use crate::model::{Address, ContactPoints, Text};

/// The properties of one jCard, in order.
pub struct Jcard<'a>(Vec<Property<'a>>);

/// A name, its parameters, the type of its value, and that value.
#[derive(Serialize)]
struct Property<'a>(&'static str, Parameters, &'static str, Content<'a>);

#[derive(Default, Serialize)]
struct Parameters {
    /// RFC 8605 gives the country as a code, and leaves its name empty.
    #[serde(skip_serializing_if = "Option::is_none")]
    cc: Option<String>,
    #[serde(rename = "type", skip_serializing_if = "Option::is_none")]
    kind: Option<&'static str>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Content<'a> {
    Text(&'a str),
    Number(String),
    List(Vec<Content<'a>>),
}

impl<'a> Jcard<'a> {
    /// The name is required, so one that is withheld is empty.
    pub fn named(name: &'a str) -> Self {
        Self(Vec::new()).text("version", Some("4.0")).text("fn", Some(name))
    }

    pub fn text(mut self, property: &'static str, value: Option<&'a str>) -> Self {
        if let Some(value) = value {
            self.0.push(Property(property, Parameters::default(), "text", Content::Text(value)));
        }
        self
    }

    pub fn address(mut self, address: &'a Address) -> Self {
        if *address == Address::default() {
            return self;
        }
        let empty = || Content::Text("");
        let part = |text: &'a Option<Text>| Content::Text(text.as_deref().unwrap_or_default());
        let mut lines: Vec<_> = address.street().map(Content::Text).collect();
        let street =
            if lines.len() > 1 { Content::List(lines) } else { lines.pop().unwrap_or_else(empty) };
        let parts = vec![
            empty(),
            empty(),
            street,
            part(&address.city),
            part(&address.state),
            part(&address.postal_code),
            empty(),
        ];
        let cc = address.country.as_deref().map(str::to_uppercase);
        self.0.push(Property("adr", Parameters { cc, kind: None }, "text", Content::List(parts)));
        self
    }

    pub fn contact_points(self, points: &'a ContactPoints) -> Self {
        self.number("voice", points.phone.as_deref(), points.phone_extension.as_deref())
            .number("fax", points.fax.as_deref(), points.fax_extension.as_deref())
            .text("email", points.email.as_deref())
    }

    /// As a `tel:` URI where it makes a valid one, and else as text.
    pub fn number(
        mut self,
        kind: &'static str,
        number: Option<&str>,
        extension: Option<&str>,
    ) -> Self {
        let Some(number) = number else { return self };
        let is_digits =
            |text: &str| text.bytes().all(|byte| byte.is_ascii_digit() || b".-".contains(&byte));
        let is_uri =
            number.strip_prefix('+').is_some_and(is_digits) && extension.is_none_or(is_digits);
        let extension = extension.map(|extension| format!(";ext={extension}")).unwrap_or_default();
        let (form, scheme) = if is_uri { ("uri", "tel:") } else { ("text", "") };
        let content = Content::Number(format!("{scheme}{number}{extension}"));
        self.0.push(Property("tel", Parameters { cc: None, kind: Some(kind) }, form, content));
        self
    }
}

impl Serialize for Jcard<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        ("vcard", &self.0).serialize(serializer)
    }
}
