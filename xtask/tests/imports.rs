//! Checks that no files of a crate import each other in a circle.
//!
//! A file imports another if it names an item that the other defines, by any path. Merely
//! re-exporting an item, or declaring a module, is no import.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::path::{Path, PathBuf};

use syn::visit::{self, Visit};
use syn::{Item, UseTree, Visibility};

type Segments = Vec<String>;

#[derive(Default)]
struct Module {
    file: PathBuf,
    items: BTreeSet<String>,
    /// What each `use` binds, and where each glob looks.
    aliases: BTreeMap<String, Segments>,
    globs: Vec<Segments>,
    /// The paths in its code, and those of its private `use`s.
    mentions: BTreeSet<Segments>,
}

impl Module {
    fn add_use(&mut self, tree: &UseTree, mut path: Segments, is_private: bool) {
        let (name, alias) = match tree {
            UseTree::Path(it) => {
                path.push(it.ident.to_string());
                return self.add_use(&it.tree, path, is_private);
            }
            UseTree::Group(it) => {
                return it.items.iter().for_each(|it| self.add_use(it, path.clone(), is_private));
            }
            UseTree::Glob(_) => return self.globs.push(path),
            UseTree::Name(it) => (&it.ident, None),
            UseTree::Rename(it) => (&it.ident, Some(it.rename.to_string())),
        };
        if name != "self" {
            path.push(name.to_string());
        }
        if is_private {
            self.mentions.insert(path.clone());
        }
        self.aliases.insert(alias.or(path.last().cloned()).unwrap(), path);
    }
}

impl Visit<'_> for Module {
    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        self.add_use(&item.tree, Vec::new(), matches!(item.vis, Visibility::Inherited));
    }

    fn visit_path(&mut self, path: &syn::Path) {
        self.mentions.insert(path.segments.iter().map(|it| it.ident.to_string()).collect());
        visit::visit_path(self, path);
    }
}

/// The modules of a crate, by their paths from its root.
#[derive(Default)]
struct Crate(BTreeMap<Segments, Module>);

impl Crate {
    fn read(root: &Path, source: &dyn Fn(&Path) -> Option<String>) -> Self {
        let mut modules = Self::default();
        modules.add_file(Vec::new(), root, root.parent().unwrap(), source);
        modules
    }

    fn add_file(
        &mut self,
        path: Segments,
        file: &Path,
        folder: &Path,
        source: &dyn Fn(&Path) -> Option<String>,
    ) {
        let Some(text) = source(file) else { return };
        let items = syn::parse_file(&text).unwrap_or_else(|it| panic!("{file:?}: {it}")).items;
        self.add_module(path, file, folder, &items, source);
    }

    fn add_module(
        &mut self,
        path: Segments,
        file: &Path,
        folder: &Path,
        items: &[Item],
        source: &dyn Fn(&Path) -> Option<String>,
    ) {
        let mut module = Module { file: file.to_owned(), ..Module::default() };
        for item in items {
            let Item::Mod(child) = item else {
                module.items.extend(name_of(item).map(ToString::to_string));
                module.visit_item(item);
                continue;
            };
            let name = child.ident.to_string();
            let (path, folder) =
                ([&path[..], std::slice::from_ref(&name)].concat(), folder.join(&name));
            match &child.content {
                _ if name == "tests" => {}
                Some((_, items)) => self.add_module(path, file, &folder, items, source),
                None => {
                    self.add_file(path.clone(), &folder.with_extension("rs"), &folder, source);
                    self.add_file(path, &folder.join("mod.rs"), &folder, source);
                }
            }
        }
        self.0.insert(path, module);
    }

    /// Follows `path` from the module `from`. Returns the module where it ends, and whether it
    /// names an item there and not the module itself.
    fn resolve(&self, from: &[String], path: &[String], depth: u32) -> Option<(Segments, bool)> {
        let Some((name, rest)) = path.split_first() else { return Some((from.to_vec(), false)) };
        // Globs, and an alias with the name of another crate, can lead back to where they began.
        let (module, depth) = (self.0.get(from)?, depth.checked_sub(1)?);
        let child = [from, std::slice::from_ref(name)].concat();
        let through = |prefix: &[String], rest| self.resolve(from, &[prefix, rest].concat(), depth);
        match name.as_str() {
            "crate" => self.resolve(&[], rest, depth),
            "self" => self.resolve(from, rest, depth),
            "super" => self.resolve(from.split_last()?.1, rest, depth),
            _ if self.0.contains_key(&child) && !rest.is_empty() => {
                self.resolve(&child, rest, depth)
            }
            _ if module.items.contains(name) => Some((from.to_vec(), true)),
            _ if module.aliases.contains_key(name) => through(&module.aliases[name], rest),
            _ if self.0.contains_key(&child) => Some((child, false)),
            _ => module.globs.iter().find_map(|glob| {
                let is_local = ["crate", "self", "super"].contains(&glob[0].as_str())
                    || self.0.contains_key(&[from, &glob[..1]].concat());
                is_local.then(|| through(glob, path))?
            }),
        }
    }

    fn imports(&self) -> BTreeMap<&Path, BTreeSet<&Path>> {
        let mut imports: BTreeMap<&Path, BTreeSet<&Path>> = BTreeMap::new();
        for (path, module) in &self.0 {
            let ends = module.mentions.iter().filter_map(|it| self.resolve(path, it, 16));
            let files = ends.filter(|(_, is_item)| *is_item).map(|(end, _)| &*self.0[&end].file);
            imports.entry(&module.file).or_default().extend(files.filter(|it| *it != module.file));
        }
        imports
    }

    /// The shortest circle through each file that is on one.
    fn circles(&self) -> BTreeSet<String> {
        let imports = self.imports();
        let circle_through = |start: &Path| {
            let (mut seen, mut waiting) = (BTreeSet::new(), VecDeque::from([vec![start]]));
            while let Some(mut walk) = waiting.pop_front() {
                let next = &imports[walk[walk.len() - 1]];
                if next.contains(start) {
                    let least = (0..walk.len()).min_by_key(|&index| walk[index])?;
                    walk.rotate_left(least);
                    let names: Vec<_> = walk.iter().map(|it| it.to_string_lossy()).collect();
                    return Some(names.join(" -> "));
                }
                for &file in next.iter().filter(|&&file| seen.insert(file)) {
                    waiting.push_back([&walk[..], &[file]].concat());
                }
            }
            None
        };
        imports.keys().filter_map(|file| circle_through(file)).collect()
    }
}

fn name_of(item: &Item) -> Option<&syn::Ident> {
    match item {
        Item::Const(it) => Some(&it.ident),
        Item::Enum(it) => Some(&it.ident),
        Item::Fn(it) => Some(&it.sig.ident),
        Item::Macro(it) => it.ident.as_ref(),
        Item::Static(it) => Some(&it.ident),
        Item::Struct(it) => Some(&it.ident),
        Item::Trait(it) => Some(&it.ident),
        Item::Type(it) => Some(&it.ident),
        _ => None,
    }
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let crates = Path::new(env!("CARGO_MANIFEST_DIR")).join("../crates");
    let source = |file: &Path| std::fs::read_to_string(crates.join(file)).ok();
    let mut circles = Vec::new();
    for entry in crates.read_dir().unwrap() {
        let name = entry.unwrap().file_name();
        for root in ["src/lib.rs", "src/main.rs"] {
            circles.extend(Crate::read(&Path::new(&name).join(root), &source).circles());
        }
    }
    assert!(
        circles.is_empty(),
        "each of these imports the next, and the last the first:\n{}",
        circles.join("\n")
    );
}

#[test]
fn a_circle_is_found_through_re_exports_globs_and_paths_in_code() {
    let circles = |last: &'static str| {
        let source = |file: &Path| match file.to_str()? {
            "lib.rs" => Some("mod a; mod b; pub use a::A; pub use b::c::C as D;".to_owned()),
            "a.rs" => Some("use crate::b::*; pub struct A(B);".to_owned()),
            "b/mod.rs" => Some("pub mod c; pub struct B(crate::D);".to_owned()),
            "b/c.rs" => Some(last.to_owned()),
            _ => None,
        };
        Vec::from_iter(Crate::read(Path::new("lib.rs"), &source).circles())
    };
    assert_eq!(circles("pub struct C(Box<crate::A>);"), ["a.rs -> b/mod.rs -> b/c.rs"]);
    assert_eq!(circles("use super::B; pub struct C;"), ["b/c.rs -> b/mod.rs"]);
    assert_eq!(circles("pub struct C;"), [""; 0]);
}
