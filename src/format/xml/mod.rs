//! XML as every format needs it: a streaming reader with limits, and a writer that escapes.

mod builder;
mod composer;
mod element;
mod input;
mod member;
mod reader;
mod sink;
mod writer;

pub use composer::Composer;
pub use element::Element;
pub use member::{
    is_xml_member, open_at_root, read_document, read_only_document, refuse_second_document,
};
pub use reader::Reader;
pub use sink::{Attributes, Content, ElementSink};
pub use writer::{Xml, is_forbidden};
