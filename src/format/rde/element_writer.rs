//! Writing elements of one namespace.

use crate::format::xml::{Attributes, Content, ElementSink, Xml};
use crate::model::Text;

/// Writes the elements of one namespace.
pub struct ElementWriter<'a> {
    pub xml: &'a mut Xml,
    pub prefix: &'static str,
}

impl ElementWriter<'_> {
    /// Writes to the same document under another prefix.
    pub fn of(&mut self, prefix: &'static str) -> ElementWriter<'_> {
        ElementWriter { xml: self.xml, prefix }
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

    #[inline]
    fn tag_with(&mut self, name: &'static str, attributes: Attributes) -> &mut Self {
        attributes
            .iter()
            .fold(self.tag(name), |writer, (name, value)| writer.attribute(name, *value))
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
    pub fn with_value(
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
        self.tag(name).with_value(name, None::<&str>)
    }

    #[inline]
    pub fn leaf(&mut self, name: &'static str, value: &(impl Content + ?Sized)) -> &mut Self {
        self.tag(name).with_value(name, Some(value))
    }

    /// An element with the value, or nothing if there is none.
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
                self.tag(name).attribute(attribute, quality.as_ref()).with_value(name, Some(value))
            }
            None => self,
        }
    }

    /// Closes an object, and its line.
    pub fn end(&mut self, name: &'static str) {
        self.close(name).xml.markup("\n");
    }
}

impl ElementSink for ElementWriter<'_> {
    #[inline]
    fn parent(&mut self, name: &'static str, attributes: Attributes, fill: impl FnOnce(&mut Self)) {
        fill(self.tag_with(name, attributes).enter());
        self.close(name);
    }

    #[inline]
    fn element(
        &mut self,
        name: &'static str,
        attributes: Attributes,
        value: Option<&(impl Content + ?Sized)>,
    ) {
        self.tag_with(name, attributes).with_value(name, value);
    }

    #[inline]
    fn prefixed(&mut self, prefix: &'static str, fill: impl FnOnce(&mut Self)) {
        let outer = std::mem::replace(&mut self.prefix, prefix);
        fill(self);
        self.prefix = outer;
    }
}
