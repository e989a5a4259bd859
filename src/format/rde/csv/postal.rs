//! The postal forms in a row. A column with `isLoc` is of that form, and any other of the row's own.

use super::fields::Field;
use super::row::Row;
use crate::format::rde::namespaces::{EPP_CONTACT, REGISTRAR};
use crate::format::xml::Composer;
use crate::model::{Form, Value};

pub fn contact(row: &Row, tree: &mut Composer) {
    let word = row.get(Field::PostalType);
    let own = Form::from_text(word);
    for form in forms(row, own) {
        // A form that is not known goes to the parser as it is written.
        tree.open("postalInfo").attribute("type", form.map_or(word, |form| form.word()));
        for (field, name) in [(Field::ContactName, "name"), (Field::Organization, "org")] {
            for value in values(row, field, form) {
                tree.leaf_in(EPP_CONTACT, name, value);
            }
        }
        address(row, form, EPP_CONTACT, tree);
        tree.close();
    }
}

/// A registrar's row has no form of its own. Its address is the local one if it is not ASCII.
pub fn registrar(row: &Row, tree: &mut Composer) {
    let is_ascii = filled(row).all(|(_, form, value)| form.is_some() || value.is_ascii());
    let own = if is_ascii { Form::Int } else { Form::Loc };
    for form in forms(row, Some(own)).into_iter().flatten() {
        tree.open("postalInfo").attribute("type", form.word());
        address(row, Some(form), REGISTRAR, tree);
        tree.close();
    }
}

/// The values of a row's addresses, each with its field and its column's form.
fn filled<'a>(row: &Row<'a>) -> impl Iterator<Item = (Field, Option<Form>, &'a str)> {
    row.cells().filter_map(|(column, value)| {
        let field = column.field.filter(|it| it.has_form() && *it != Field::RegistrarName)?;
        (!value.is_empty()).then_some((field, column.form, value))
    })
}

/// The forms that a row has values for.
fn forms(row: &Row, own: Option<Form>) -> Vec<Option<Form>> {
    let mut forms: Vec<_> = filled(row).filter_map(|(_, form, _)| form).map(Some).collect();
    // Codes are the same in every script, so beside another form they do not make one.
    let is_of_own_form = |(field, form, _): (Field, Option<Form>, &str)| {
        form.is_none()
            && (forms.is_empty() || ![Field::Country, Field::PostalCode].contains(&field))
    };
    if filled(row).any(is_of_own_form) {
        forms.push(own);
    }
    forms.sort();
    forms.dedup();
    forms
}

/// A field's values in a form, by their index. A form with no column of its own takes the plain one.
fn values<'a>(row: &Row<'a>, field: Field, form: Option<Form>) -> Vec<&'a str> {
    let has_column = row.all(field).any(|(column, _)| column.form == form);
    let wanted = if has_column { form } else { None };
    let mut cells: Vec<_> = row.all(field).filter(|(column, _)| column.form == wanted).collect();
    cells.sort_by_key(|(column, _)| column.index);
    cells.into_iter().map(|(_, value)| value).collect()
}

fn address(row: &Row, form: Option<Form>, namespace: &str, tree: &mut Composer) {
    let parts = [
        (Field::Street, "street"),
        (Field::City, "city"),
        (Field::State, "sp"),
        (Field::PostalCode, "pc"),
        (Field::Country, "cc"),
    ];
    tree.open_in(namespace, "addr");
    for (field, name) in parts {
        for value in values(row, field, form) {
            tree.leaf(name, value);
        }
    }
    tree.close();
}
