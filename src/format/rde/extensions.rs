//! Objects that a registry has extended, as section 7 of RFC 9022 lets it: with elements of its own
//! inside them, or with an element of its own in their place.

use super::namespaces::{element_of, kind_in_xml, namespace_of};
use super::output::Output;
use crate::format::xml::{Composer, Element};
use crate::model::ObjectKind;

/// The kind of object for which an element of another namespace stands. Its type extends that
/// object's, so it begins with the same children. An object that only refers to one does not.
pub fn substituted_kind(element: Element) -> Option<ObjectKind> {
    let kind = kind_in_xml(element.unmarked_children().next()?.namespace())?;
    let required = match kind {
        ObjectKind::Domain | ObjectKind::Host => ["name", "roid"],
        ObjectKind::Contact => ["id", "roid"],
        ObjectKind::Registrar => ["id", "name"],
        ObjectKind::ReservedName => ["aName", "nameState"],
        ObjectKind::IdnTable => return None,
    };
    let has = |name: &&str| {
        let mut children = element.unmarked_children();
        children.any(|child| child.name() == *name && child.namespace() == namespace_of(kind))
    };
    required.iter().all(has).then_some(kind)
}

/// Whether there is anything of an agreed namespace within an element.
pub fn has_agreed_parts(element: Element, output: &Output) -> bool {
    let has_attribute = |element: Element| {
        element.all_attributes().any(|(name, _)| is_agreed_attribute(element, name, output))
    };
    let is_agreed = |inner: Element| output.is_agreed(inner.namespace()) || has_attribute(inner);
    !output.findings.rules().agreed_namespaces.is_empty()
        && (has_attribute(element) || element.descendants().any(is_agreed))
}

fn is_agreed_attribute(element: Element, name: &str, output: &Output) -> bool {
    let namespace = name.split_once(':').and_then(|(prefix, _)| element.namespace_of(prefix));
    namespace.is_some_and(|namespace| output.is_agreed(namespace))
}

/// The object as the RFC has it, without the extensions, which are counted as not loaded. `kind` is
/// that for which it stands, if it is a substitute.
pub fn plain_object<'c>(
    element: Element,
    kind: Option<ObjectKind>,
    composer: &'c mut Composer,
    output: &mut Output,
) -> Element<'c> {
    match kind {
        Some(kind) => composer.begin(namespace_of(kind), element_of(kind)),
        None => composer.begin(element.namespace(), element.name()),
    };
    let own = kind.map(|_| element.namespace());
    for (name, value) in element.all_attributes() {
        // The RFC gives no object that can be substituted an attribute.
        if own.is_some() || is_agreed_attribute(element, name, output) {
            output.count_not_loaded(format_args!("the attribute {name} of {element}"), 1);
        } else {
            composer.attribute(name, value);
        }
    }
    copy_children(element, own, composer, output);
    composer.finish()
}

/// Recurses no deeper than elements may nest.
fn copy_children(
    element: Element,
    own: Option<&str>,
    composer: &mut Composer,
    output: &mut Output,
) {
    for child in element.unmarked_children() {
        if own == Some(child.namespace()) || output.is_agreed(child.namespace()) {
            output.count_not_loaded(child, 1);
            continue;
        }
        composer.open_in(child.namespace(), child.name());
        for (name, value) in child.all_attributes() {
            if is_agreed_attribute(child, name, output) {
                output.count_not_loaded(format_args!("the attribute {name} of {child}"), 1);
            } else {
                composer.attribute(name, value);
            }
        }
        copy_children(child, own, composer, output);
        composer.close_with(child.text());
    }
}
