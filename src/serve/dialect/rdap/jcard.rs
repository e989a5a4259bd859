//! Contact data as jCard (RFC 7095). Each property has four elements, and its parameters are an
//! object even when there are none: clients break on anything else.

use serde_json::{Value, json};

use crate::model::{Address, ContactPoints, Text};

/// The properties of one jCard, in order.
pub struct Jcard(Vec<Value>);

impl Jcard {
    /// The name is required, so one that is withheld is empty.
    pub fn named(name: &str) -> Self {
        Self(Vec::new()).text("version", Some("4.0")).text("fn", Some(name))
    }

    pub fn text(mut self, property: &str, value: Option<&str>) -> Self {
        self.0.extend(value.map(|value| json!([property, {}, "text", value])));
        self
    }

    pub fn address(mut self, address: &Address) -> Self {
        if *address != Address::default() {
            let street = match address.street().collect::<Vec<_>>()[..] {
                [] => json!(""),
                [line] => json!(line),
                ref lines => json!(lines),
            };
            let [city, state, code] = [&address.city, &address.state, &address.postal_code]
                .map(|text| text.as_deref().unwrap_or_default());
            // RFC 8605 gives the country as a code, and leaves its name empty.
            let parameters = address
                .country
                .as_ref()
                .map_or(json!({}), |country| json!({"cc": &*country.to_uppercase()}));
            self.0.push(json!([
                "adr",
                parameters,
                "text",
                ["", "", street, city, state, code, ""]
            ]));
        }
        self
    }

    pub fn contact_points(self, contact_points: &ContactPoints) -> Self {
        self.number("voice", &contact_points.phone, &contact_points.phone_extension)
            .number("fax", &contact_points.fax, &contact_points.fax_extension)
            .text("email", contact_points.email.as_deref())
    }

    fn number(mut self, kind: &str, number: &Option<Text>, extension: &Option<Text>) -> Self {
        let Some(number) = number else { return self };
        let is_digits =
            |text: &str| text.bytes().all(|byte| byte.is_ascii_digit() || b".-".contains(&byte));
        let is_uri = number.strip_prefix('+').is_some_and(is_digits)
            && extension.as_deref().is_none_or(is_digits);
        let extension =
            extension.as_ref().map(|extension| format!(";ext={extension}")).unwrap_or_default();
        let (form, scheme) = if is_uri { ("uri", "tel:") } else { ("text", "") };
        self.0.push(json!(["tel", {"type": kind}, form, format!("{scheme}{number}{extension}")]));
        self
    }

    pub fn finish(self) -> Value {
        vec![Value::from("vcard"), self.0.into()].into()
    }
}
