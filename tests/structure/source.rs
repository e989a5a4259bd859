//! The crate's files, parsed.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use syn::{Attribute, File, Item, Meta};

/// A module's path below the crate.
pub type Module = Vec<String>;

/// The root files of the crates.
pub const LIBRARY: &str = "src/lib.rs";
pub const BENCHMARK: &str = "benches/compare/main.rs";

/// Every module of a crate that is in an ordinary build.
pub fn files(root: &str) -> BTreeMap<Module, File> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join(root);
    let mut files = BTreeMap::new();
    let mut waiting = vec![Module::new()];
    while let Some(module) = waiting.pop() {
        let stem = root.with_file_name(module.join("/"));
        let paths = if module.is_empty() {
            vec![root.clone()]
        } else {
            vec![stem.join("mod.rs"), stem.with_extension("rs")]
        };
        let text = paths.iter().find_map(|path| fs::read_to_string(path).ok()).unwrap();
        let mut file = syn::parse_file(&text).unwrap();
        file.items
            .retain(|item| !matches!(item, Item::Mod(it) if it.attrs.iter().any(is_for_tests)));
        for item in &file.items {
            let Item::Mod(child) = item else { continue };
            let path = [&module[..], &[child.ident.to_string()]].concat();
            if child.content.is_some() {
                // It has no file of its own, and what it uses counts as its parent's.
                files.insert(path, syn::parse_file("").unwrap());
            } else {
                waiting.push(path);
            }
        }
        files.insert(module, file);
    }
    files
}

fn is_for_tests(attribute: &Attribute) -> bool {
    matches!(&attribute.meta, Meta::List(list) if list.path.is_ident("cfg") && list.tokens.to_string().contains("test"))
}
