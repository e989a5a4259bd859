//! Keeping each object that we write within the limits of our own reader.

use super::xml::Xml;
use crate::model::{self, Object, assemble, limits};
use crate::support::findings::Findings;

/// An element or an attribute takes four bytes or more, so less XML than this breaks no limit.
const SAFE_BYTES: usize = 4 * limits::OBJECT_PARTS;
/// The reader counts the line break before an object too, and may have looked one byte ahead.
const MARGIN_BYTES: usize = 16;

/// Cuts an object's `rows` down until what `render` makes of it can be read, and reports the
/// losses. It costs nothing for an object of a usual size.
#[inline]
pub fn fit<T: Object>(
    rows: &mut Vec<u8>,
    findings: &Findings,
    render: impl Fn(&mut Xml, &mut T, &Findings),
) {
    model::trim(T::relations(), rows, findings, |rows| {
        let scratch = &findings.scratch();
        let mut xml = Xml::default();
        // Rows that make no object fail later, where their error is reported.
        if let Ok(object) = assemble(rows, &mut None, scratch) {
            render(&mut xml, object, scratch);
        }
        is_readable(&xml.bytes)
    });
}

/// Whether XML of our own, which has an object on each line, is within the limits.
#[inline]
pub fn is_readable(xml: &[u8]) -> bool {
    xml.len() < SAFE_BYTES || xml.split(|byte| *byte == b'\n').all(is_readable_object)
}

/// In text we escape every angle bracket and quotation mark, so those that are left are markup.
fn is_readable_object(xml: &[u8]) -> bool {
    if xml.len() + MARGIN_BYTES > limits::OBJECT_BYTES {
        return false;
    }
    let mut parts = 0;
    for piece in xml.split(|byte| *byte == b'<').skip(1) {
        let (tag, text) = piece.split_at(memchr::memchr(b'>', piece).map_or(0, |at| at + 1));
        parts += usize::from(!tag.starts_with(b"/"));
        for attribute in tag.split(|byte| *byte == b'"').skip(1).step_by(2) {
            parts += 1;
            if attribute.len() > limits::VALUE_BYTES {
                return false;
            }
        }
        if unescaped_length(text) > limits::VALUE_BYTES {
            return false;
        }
    }
    parts <= limits::OBJECT_PARTS
}

/// Each reference that we write stands for one byte.
fn unescaped_length(text: &[u8]) -> usize {
    let saved = |at: usize| memchr::memchr(b';', &text[at..]).unwrap_or(0);
    text.len() - memchr::memchr_iter(b'&', text).map(saved).sum::<usize>()
}
