//! Where elements go: straight into a document's text, or into a tree.

use std::fmt::Display;

use super::writer::Xml;
use crate::model::{DomainName, Handle, Text, Timestamp};

/// What an element can hold.
pub trait Content: Display {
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

/// An element's attributes. One with no value is left out.
pub type Attributes<'a> = &'a [(&'static str, Option<&'a str>)];

/// Takes elements in document order. Their names are our own constants, and all else is escaped.
pub trait ElementSink {
    /// An element that holds those which `fill` adds.
    fn parent(&mut self, name: &'static str, attributes: Attributes, fill: impl FnOnce(&mut Self));

    /// An element that holds a value, or nothing.
    fn element(
        &mut self,
        name: &'static str,
        attributes: Attributes,
        value: Option<&(impl Content + ?Sized)>,
    );

    /// Gives another namespace's prefix to the elements that `fill` adds.
    fn prefixed(&mut self, prefix: &'static str, fill: impl FnOnce(&mut Self));

    /// Says that the next element is of a kind that can repeat.
    #[inline]
    fn repeating(&mut self) -> &mut Self {
        self
    }

    /// An element that is left out where it has no value.
    #[inline]
    fn optional(
        &mut self,
        name: &'static str,
        value: Option<&(impl Content + ?Sized)>,
    ) -> &mut Self {
        if value.is_some() {
            self.element(name, &[], value);
        }
        self
    }
}
