//! Holding elements to their declarations. No fault quotes an element's text, which may be personal.

use super::declarations::{self, Attribute, Child, Content, Type, Use};
use crate::format::rde::namespaces::{self, RDE};
use crate::format::xml::Element;

/// Takes what is wrong.
pub type OnFault<'a> = dyn FnMut(String) + 'a;

/// Checks a child of `contents`. One that the schemas do not have at all is left to the caller.
pub fn check_content(element: Element, report: &mut OnFault) {
    check_among(element, &declarations::CONTENTS, report);
}

/// Checks a child of `deletes`, and says whether the schemas have it.
pub fn check_deletion(element: Element, report: &mut OnFault) -> bool {
    check_among(element, &declarations::DELETIONS, report)
}

fn check_among(element: Element, all: &[(&str, &str, &Type)], report: &mut OnFault) -> bool {
    let found = all
        .iter()
        .find(|(namespace, name, _)| *name == element.name() && *namespace == element.namespace());
    if let Some((.., declared)) = found {
        check(element, declared, report);
    }
    found.is_some()
}

/// Follows the root's own children, which are too large to be held whole.
#[derive(Default)]
pub struct DepositOutline {
    /// How many of the [`Self::PARTS`] lie behind.
    passed: usize,
}

impl DepositOutline {
    /// The first two are required.
    const PARTS: [&str; 4] = ["watermark", "rdeMenu", "deletes", "contents"];

    pub fn check_root(root: Element, report: &mut OnFault) {
        check_attributes(root, declarations::DEPOSIT_ATTRIBUTES, report);
    }

    /// Whether the parts that are required have come, or been missed already.
    pub fn is_whole(&self) -> bool {
        self.passed >= 2
    }

    /// The watermark and the menu must have been read to their ends.
    pub fn check_part(&mut self, part: Element, report: &mut OnFault) {
        let is_it = |name: &&str| (part.namespace(), part.name()) == (RDE, *name);
        let Some(at) = Self::PARTS.iter().position(is_it) else {
            return report(format!("{part} is not expected in <deposit>"));
        };
        if at < self.passed || self.passed < at.min(2) {
            report(format!(
                "<{}> is not in its place: the order is {}",
                part.name(),
                Self::PARTS.join(", ")
            ));
        }
        self.passed = self.passed.max(at + 1);
        match at {
            0 => check(part, &declarations::TIME, report),
            1 => check(part, &declarations::MENU, report),
            _ => check_attributes(part, &[], report),
        }
    }
}

fn check(element: Element, declared: &Type, report: &mut OnFault) {
    let name = element.name();
    let first = element.unmarked_children().next();
    if let Content::Open = declared.content {
        // Its content is free only as long as no schema declares it.
        let is_declared = |child: &Element| namespaces::ALL.contains(&child.namespace());
        if let Some(child) = element.unmarked_children().find(is_declared) {
            report(format!("{child} is not expected in <{name}>"));
        }
        return;
    }
    check_attributes(element, declared.attributes, report);
    match (&declared.content, first) {
        (Content::Text(_), Some(child)) => report(format!("{child} is not expected in <{name}>")),
        (Content::Text(simple), None) if !simple.allows(element.text()) => {
            report(format!("<{name}> is not {}", simple.describe()));
        }
        (Content::Text(_) | Content::Open, _) => {}
        _ if !element.text().trim_ascii().is_empty() => {
            report(format!("<{name}> has text, which it may not"));
        }
        (Content::Sequence(namespace, children), _) => {
            check_order(element, namespace, children, report);
        }
        (Content::Choice(namespace, orders), _) => {
            let is_there = |Child(name, ..): &Child| {
                element.unmarked_children().any(|child| child.name() == *name)
            };
            let has_required = |order: &&&[Child]| {
                order.iter().filter(|Child(_, (least, _), _)| *least > 0).all(is_there)
            };
            check_order(
                element,
                namespace,
                orders.iter().find(has_required).unwrap_or(&orders[0]),
                report,
            );
        }
        (Content::AnyOf(namespace, children), _) => {
            for child in element.unmarked_children() {
                let is_its = |Child(name, ..): &&Child| {
                    child.namespace() == *namespace && child.name() == *name
                };
                match children.iter().find(is_its) {
                    Some(Child(.., declared)) => check(child, declared, report),
                    None => report(format!("{child} is not expected in <{name}>")),
                }
            }
        }
    }
}

/// Stops at the first child that is out of place, since all that follows would seem so too.
fn check_order(element: Element, namespace: &str, declared: &[Child], report: &mut OnFault) {
    let parent = element.name();
    let mut children = element.unmarked_children().peekable();
    for Child(name, (least, most), kind) in declared {
        let mut count = 0;
        let is_it = |child: &Element| child.name() == *name && child.namespace() == namespace;
        while count < *most
            && let Some(child) = children.next_if(is_it)
        {
            check(child, kind, report);
            count += 1;
        }
        if count < *least {
            return report(match children.next() {
                Some(child) => format!("<{parent}> has {child} where <{name}> must be"),
                None => format!("<{parent}> has no <{name}>"),
            });
        }
    }
    if let Some(child) = children.next() {
        report(format!("{child} is not expected there in <{parent}>"));
    }
}

fn check_attributes(element: Element, declared: &[Attribute], report: &mut OnFault) {
    let owner = element.name();
    for (name, value) in element.all_attributes() {
        match declared.iter().find(|(declared, ..)| *declared == name) {
            Some((_, simple, _)) if simple.allows(value) => {}
            Some((_, simple, _)) => {
                report(format!(
                    "the attribute {name} of <{owner}> is {value:.40?}, and not {}",
                    simple.describe()
                ));
            }
            None => report(format!("the attribute {name} is not expected in <{owner}>")),
        }
    }
    for (name, ..) in declared.iter().filter(|(.., usage)| *usage == Use::Required) {
        if element.all_attributes().all(|(other, _)| other != *name) {
            report(format!("<{owner}> has no attribute {name}"));
        }
    }
}
