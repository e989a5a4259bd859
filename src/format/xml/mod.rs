//! XML as both formats need it: a streaming reader with limits, and a writer that escapes.

mod builder;
mod element;
mod reader;
mod source;
mod writer;

pub use element::Element;
pub use reader::Reader;
pub use writer::Xml;
