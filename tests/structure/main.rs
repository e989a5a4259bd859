//! The shape of the source and of the manual, which the compiler does not check.

mod imports;
mod manual;
mod source;

use std::collections::{BTreeMap, BTreeSet};

use source::{BENCHMARK, LIBRARY, Module};
use syn::{Attribute, Item, Visibility};

/// From the top. A folder imports only from the rows below its own.
const LAYERS: [&[&str]; 10] = [
    &["cli", "fuzz"],
    &["daemon"],
    &["publish", "receive", "serve", "sample"],
    &["record"],
    &["format"],
    &["snapshot"],
    &["seal", "transport", "store"],
    &["spool"],
    &["model"],
    &["support"],
];

#[test]
fn imports_point_down_the_layers() {
    let layer = |module: &Module| {
        let found = LAYERS.iter().position(|row| row.contains(&module[0].as_str()));
        found.unwrap_or_else(|| panic!("{} is in no layer", module[0]))
    };
    let mut imports = imports::all(LIBRARY);
    imports.retain(|(from, to)| !from.is_empty() && from[0] != to[0]);
    assert!(imports.len() > 500, "only {} imports were found", imports.len());
    imports.retain(|(from, to)| layer(from) >= layer(to));
    assert_eq!(imports, BTreeSet::new());
}

#[test]
fn no_folder_has_a_cycle_of_imports() {
    assert_no_cycle(LIBRARY);
}

#[test]
fn the_benchmark_has_no_cycle_of_imports() {
    assert_no_cycle(BENCHMARK);
}

fn assert_no_cycle(root: &str) {
    // Each import is one between two entries of the deepest folder that has both of its ends.
    let mut imports = BTreeMap::<String, BTreeSet<String>>::new();
    for (from, to) in imports::all(root) {
        let shared = from.iter().zip(&to).take_while(|(one, other)| one == other).count();
        let entry = |module: &Module| match module.get(..=shared) {
            Some(entry) => entry.join("/"),
            None => module.join("/") + "/mod.rs",
        };
        if from != to {
            imports.entry(entry(&from)).or_default().insert(entry(&to));
        }
    }
    assert!(imports.len() > 3, "only {} modules import anything", imports.len());
    let reaches = |start: &String, goal: &String| {
        let mut seen = BTreeSet::from([start]);
        let mut waiting = vec![start];
        while let Some(entry) = waiting.pop() {
            waiting.extend(imports.get(entry).into_iter().flatten().filter(|it| seen.insert(it)));
        }
        seen.contains(goal)
    };
    let in_cycles = imports.iter().flat_map(|(from, all)| {
        all.iter().filter(|to| reaches(to, from)).map(move |to| format!("{from} -> {to}\n"))
    });
    let in_cycles: String = in_cycles.collect();
    assert!(in_cycles.is_empty(), "these imports lie on a cycle:\n{in_cycles}");
}

#[test]
fn every_type_and_trait_that_other_modules_can_use_has_a_doc_comment() {
    let mut bare = String::new();
    for (module, file) in source::files(LIBRARY) {
        for item in &file.items {
            let (visibility, attributes, name) = match item {
                Item::Struct(it) => (&it.vis, &it.attrs, &it.ident),
                Item::Enum(it) => (&it.vis, &it.attrs, &it.ident),
                Item::Trait(it) => (&it.vis, &it.attrs, &it.ident),
                Item::Type(it) => (&it.vis, &it.attrs, &it.ident),
                // The model's types are declared by macros, which take their comments first.
                Item::Macro(it) if module[0] == "model" && it.ident.is_none() => {
                    let text = it.mac.tokens.to_string();
                    if text.contains('{') && !text.starts_with("# [doc") {
                        bare += &format!("{}: {text:.50}\n", module.join("/"));
                    }
                    continue;
                }
                _ => continue,
            };
            let is_doc = |attribute: &Attribute| attribute.path().is_ident("doc");
            if !matches!(visibility, Visibility::Inherited) && !attributes.iter().any(is_doc) {
                bare += &format!("{}: {name}\n", module.join("/"));
            }
        }
    }
    assert!(bare.is_empty(), "these have no doc comment:\n{bare}");
}
