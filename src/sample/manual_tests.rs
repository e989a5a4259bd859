//! The manual's page of relations, which follows the model.

use std::fs;

use crate::model::cell::Cell;
use crate::model::{self, *};
use crate::store::MemoryDataset;
use crate::support::findings::Findings;

const PAGE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/relations.md");

/// The lines of a relation's table, below its head.
fn table<'a>(page: &'a str, relation: &Relation) -> &'a str {
    let (_, section) = page.split_once(&format!("### `{}`\n", relation.name)).expect(relation.name);
    let rows = section.split_once("|---|\n").unwrap().1;
    &rows[..rows.find("\n\n").map_or(rows.len(), |at| at + 1)]
}

/// What a person has written of a column: its example and its note.
fn written<'a>(table: &'a str, column: &Column) -> [&'a str; 2] {
    let line = table.lines().find(|line| line.starts_with(&format!("| `{}` |", column.name)));
    let mut cells = line.unwrap_or_default().split('|').skip(3).map(str::trim);
    [(); 2].map(|()| cells.next().unwrap_or_default())
}

#[test]
fn each_table_has_the_columns_of_the_model() {
    let page = fs::read_to_string(PAGE).unwrap();
    assert_eq!(page.matches("\n### ").count(), model::relations().len());
    let mut generated = page.clone();
    for relation in model::relations() {
        let old = table(&generated, relation);
        let new = relation
            .columns
            .iter()
            .map(|column| {
                let ([example, note], kind) =
                    (written(old, column), format!("{:?}", column.kind).to_lowercase());
                let required = if column.required { ", **required**" } else { "" };
                format!("| `{}` | {kind}{required} | {example} | {note} |\n", column.name)
            })
            .collect::<String>();
        let start = old.as_ptr().addr() - generated.as_ptr().addr();
        generated.replace_range(start..start + old.len(), &new);
    }
    match std::env::var_os("NOONDAY_UPDATE") {
        Some(_) => fs::write(PAGE, generated).unwrap(),
        None => assert!(generated == page, "{PAGE} is out of date. NOONDAY_UPDATE=1 rewrites it"),
    }
}

#[test]
fn the_examples_are_read_whole_and_need_no_repair() {
    let page = include_str!("../../docs/relations.md");
    let dataset = &MemoryDataset::new(model::relations().iter().map(|&relation| {
        let mut row = Vec::new();
        for column in &relation.columns {
            Cell::from(written(table(page, relation), column)[0].trim_matches('`')).put(&mut row);
        }
        (relation, row)
    }));
    fn rows<T: Object>(dataset: &MemoryDataset) -> usize {
        let findings = &Findings::default();
        let mut rows = 0;
        for object in Objects::<T>::new(dataset, findings).unwrap().all().unwrap() {
            object.describe(|_, _| rows += 1);
        }
        assert_eq!(findings.summary().lines(), [""; 0]);
        rows
    }
    let kinds = [
        rows::<Domain>,
        rows::<Host>,
        rows::<Contact>,
        rows::<Registrar>,
        rows::<ReservedName>,
        rows::<IdnTable>,
        rows::<Zone>,
    ];
    assert_eq!(kinds.iter().map(|rows| rows(dataset)).sum::<usize>(), model::relations().len());
}
