//! Writing elements of one namespace.

use crate::format::xml::Xml;
use crate::model::*;

/// What an element can hold.
pub trait Content {
    fn write(&self, xml: &mut Xml);
}

macro_rules! content {
    ($($type:ty => |$value:ident, $xml:ident| $write:expr;)+) => {$(
        impl Content for $type {
            #[inline]
            fn write(&self, $xml: &mut Xml) {
                let $value = self;
                $write;
            }
        }
    )+};
}

content! {
    str => |text, xml| xml.text(text);
    Text => |text, xml| xml.text(text);
    Handle => |text, xml| xml.text(text);
    DomainName => |text, xml| xml.text(text);
    Timestamp => |time, xml| xml.instant(*time);
    u32 => |number, xml| xml.number(*number);
    u64 => |number, xml| xml.number(*number);
}

/// Writes the elements of one namespace.
pub struct Pen<'a> {
    pub xml: &'a mut Xml,
    pub prefix: &'static str,
}

impl Pen<'_> {
    pub fn of(&mut self, prefix: &'static str) -> Pen<'_> {
        Pen { xml: self.xml, prefix }
    }

    /// A start tag that is still open to attributes.
    #[inline]
    pub fn tag(&mut self, name: &'static str) -> &mut Self {
        self.xml.markup("<").markup(self.prefix).markup(":").markup(name);
        self
    }

    #[inline]
    pub fn attribute(
        &mut self,
        name: &'static str,
        value: Option<&(impl Content + ?Sized)>,
    ) -> &mut Self {
        if let Some(value) = value {
            value.write(self.xml.markup(" ").markup(name).markup("=\""));
            self.xml.markup("\"");
        }
        self
    }

    /// Ends the start tag, for an element that holds others.
    #[inline]
    pub fn enter(&mut self) -> &mut Self {
        self.xml.markup(">");
        self
    }

    #[inline]
    pub fn open(&mut self, name: &'static str) -> &mut Self {
        self.tag(name).enter()
    }

    #[inline]
    pub fn close(&mut self, name: &'static str) -> &mut Self {
        self.xml.markup("</").markup(self.prefix).markup(":").markup(name).markup(">");
        self
    }

    /// Ends the start tag and the element, with or without a value between.
    #[inline]
    pub fn holding(
        &mut self,
        name: &'static str,
        value: Option<&(impl Content + ?Sized)>,
    ) -> &mut Self {
        let Some(value) = value else {
            self.xml.markup("/>");
            return self;
        };
        value.write(self.enter().xml);
        self.close(name)
    }

    pub fn empty(&mut self, name: &'static str) -> &mut Self {
        self.tag(name).holding(name, None::<&str>)
    }

    #[inline]
    pub fn leaf(&mut self, name: &'static str, value: &(impl Content + ?Sized)) -> &mut Self {
        self.tag(name).holding(name, Some(value))
    }

    #[inline]
    pub fn maybe(&mut self, name: &'static str, value: &Option<impl Content>) -> &mut Self {
        self.qualified(name, value, "", &None)
    }

    /// An element that may be missing, with an attribute that may be.
    #[inline]
    pub fn qualified(
        &mut self,
        name: &'static str,
        value: &Option<impl Content>,
        attribute: &'static str,
        quality: &Option<Text>,
    ) -> &mut Self {
        match value {
            Some(value) => {
                self.tag(name).attribute(attribute, quality.as_ref()).holding(name, Some(value))
            }
            None => self,
        }
    }

    /// Closes an object, and its line.
    pub fn end(&mut self, name: &'static str) {
        self.close(name).xml.markup("\n");
    }
}
