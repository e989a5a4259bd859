//! Which module uses something that which other one defines.

use std::collections::{BTreeMap, BTreeSet};

use syn::visit::{self, Visit};
use syn::{ItemUse, UseTree, Visibility};

use crate::source::{self, Module};

/// The paths in one file.
#[derive(Default)]
struct Paths {
    /// By the name under which each is brought in or passed on.
    aliases: BTreeMap<String, Vec<String>>,
    /// All but those that are only passed on.
    used: Vec<Vec<String>>,
}

impl Paths {
    fn add(&mut self, tree: &UseTree, mut path: Vec<String>, is_used: bool) {
        let (name, alias) = match tree {
            UseTree::Path(step) => {
                path.push(step.ident.to_string());
                return self.add(&step.tree, path, is_used);
            }
            UseTree::Group(group) => {
                return group.items.iter().for_each(|tree| self.add(tree, path.clone(), is_used));
            }
            UseTree::Glob(_) => return self.used.push(path),
            UseTree::Name(it) => (&it.ident, &it.ident),
            UseTree::Rename(it) => (&it.ident, &it.rename),
        };
        path.push(name.to_string());
        if is_used {
            self.used.push(path.clone());
        }
        self.aliases.insert(alias.to_string(), path);
    }
}

impl Visit<'_> for Paths {
    fn visit_item_use(&mut self, item: &ItemUse) {
        self.add(&item.tree, Vec::new(), matches!(item.vis, Visibility::Inherited));
    }

    fn visit_visibility(&mut self, _: &Visibility) {}

    fn visit_path(&mut self, path: &syn::Path) {
        if path.segments.len() > 1 {
            self.used.push(path.segments.iter().map(|step| step.ident.to_string()).collect());
        }
        visit::visit_path(self, path);
    }
}

/// Each import, from the module that makes it to the one that defines what it names.
pub fn all(root: &str) -> BTreeSet<(Module, Module)> {
    let mut modules = BTreeMap::<Module, Paths>::new();
    for (module, file) in source::files(root) {
        modules.entry(module).or_default().visit_file(&file);
    }
    let imports = modules.iter().flat_map(|(module, paths)| {
        paths
            .used
            .iter()
            .filter_map(|path| Some((module.clone(), resolve(&modules, module, path)?)))
    });
    imports.collect()
}

/// None for a path that leads out of the crate, or stays in its module.
fn resolve(modules: &BTreeMap<Module, Paths>, from: &Module, path: &[String]) -> Option<Module> {
    let mut at = from.clone();
    for (index, step) in path.iter().enumerate() {
        let child = [&at[..], std::slice::from_ref(step)].concat();
        match step.as_str() {
            "crate" => at.clear(),
            "super" => _ = at.pop(),
            "self" => {}
            _ if modules.contains_key(&child) => at = child,
            _ if index == 0 => return None,
            _ => {
                return match modules[&at].aliases.get(step) {
                    Some(alias) => resolve(modules, &at, alias),
                    None => Some(at),
                };
            }
        }
    }
    Some(at)
}
