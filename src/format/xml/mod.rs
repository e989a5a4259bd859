//! XML as every format needs it: a streaming reader with limits, and a writer that escapes.

mod builder;
mod element;
mod reader;
mod sink;
mod source;
mod writer;

pub use element::Element;
pub use reader::Reader;
pub use sink::{Attributes, Content, ElementSink};
pub use writer::Xml;
