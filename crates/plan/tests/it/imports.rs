//! The crate's own imports point one way, between files and between folders.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

type Imports = BTreeMap<String, BTreeSet<String>>;

/// Each module below `folder`, with the paths that it names.
fn read(folder: &Path, parent: &str, imports: &mut Imports) {
    for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let module = match path.file_stem().unwrap().to_str().unwrap() {
            "lib" => continue,
            "mod" => parent.to_owned(),
            name => format!("{parent}::{name}"),
        };
        if path.is_dir() {
            read(&path, &module, imports);
            continue;
        }
        let above = format!("{}::", module.rsplit_once("::").unwrap().0);
        let text = std::fs::read_to_string(&path).unwrap();
        let lines = text.lines().filter_map(|line| line.strip_prefix("use "));
        let paths = lines.map(|line| line.replace("super::", &above).replace("self::", &format!("{module}::")));
        imports.insert(module.clone(), paths.filter(|path| path.starts_with("crate::")).collect());
    }
}

/// What is left once every module that imports none of those left is taken away.
fn in_circles(mut imports: Imports) -> Vec<String> {
    let is_leaf = |name: &String, all: &Imports| all[name].iter().all(|it| it == name || !all.contains_key(it));
    while let Some(leaf) = imports.keys().find(|name| is_leaf(name, &imports)).cloned() {
        imports.remove(&leaf);
    }
    imports.into_keys().collect()
}

#[test]
fn no_files_and_no_folders_import_each_other() {
    let mut named = Imports::new();
    read(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), "crate", &mut named);
    let file_of = |path: &String| {
        let holds = |module: &&String| path.strip_prefix(*module).is_some_and(|rest| rest.starts_with([':', ';']));
        named.keys().rfind(holds).unwrap_or_else(|| panic!("{path} goes through the crate's root")).clone()
    };
    let files: Imports =
        named.iter().map(|(file, paths)| (file.clone(), paths.iter().map(file_of).collect())).collect();
    let folder_of = |file: &String| file.split("::").nth(1).unwrap().to_owned();
    let mut folders = Imports::new();
    for (file, imported) in &files {
        folders.entry(folder_of(file)).or_default().extend(imported.iter().map(folder_of));
    }
    assert!(folders["search"].contains("reservation"));
    assert_eq!([in_circles(files), in_circles(folders)], [[""; 0]; 2]);
}
