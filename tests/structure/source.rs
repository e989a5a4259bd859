//! The crate's files, parsed.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use syn::{Attribute, File, Item, Meta};

/// A module's path below the crate.
pub type Module = Vec<String>;

/// Every module that has a file and is in an ordinary build.
pub fn files() -> BTreeMap<Module, File> {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let (mut files, mut waiting) = (BTreeMap::new(), vec![Module::new()]);
    while let Some(module) = waiting.pop() {
        let stem = source.join(module.join("/"));
        let paths = [stem.join("lib.rs"), stem.join("mod.rs"), stem.with_extension("rs")];
        let text = paths.iter().find_map(|path| fs::read_to_string(path).ok()).unwrap();
        let mut file = syn::parse_file(&text).unwrap();
        file.items
            .retain(|item| !matches!(item, Item::Mod(it) if it.attrs.iter().any(is_for_tests)));
        for item in &file.items {
            if let Item::Mod(child) = item {
                waiting.push([&module[..], &[child.ident.to_string()]].concat());
            }
        }
        files.insert(module, file);
    }
    files
}

fn is_for_tests(attribute: &Attribute) -> bool {
    matches!(&attribute.meta, Meta::List(list) if list.path.is_ident("cfg") && list.tokens.to_string().contains("test"))
}
