//! The imports of src/ flow one way, as docs/architecture.md says.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

/// A module imports only from those before it.
const LAYERS: [&str; 26] = [
    "number_format",
    "error",
    "encoding",
    "threads",
    "simd",
    "choice",
    "model",
    "shapes",
    "geometry",
    "config",
    "neighbours",
    "statistics",
    "engine",
    "runner",
    "verify",
    "tracks",
    "analysis",
    "fit",
    "io",
    "report",
    "reproduce",
    "tasks",
    "api",
    "internal",
    "cli",
    "bridge",
];

/// Each source file's path below src/, and its code without comments and tests.
fn sources() -> Vec<(PathBuf, String)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let mut found = Vec::new();
    let mut places = vec![root.clone()];
    while let Some(place) = places.pop() {
        if place.is_dir() {
            places.extend(place.read_dir().unwrap().map(|entry| entry.unwrap().path()));
        } else if place.extension().is_some_and(|ending| ending == "rs")
            && !place.ends_with("tests.rs")
        {
            let text = std::fs::read_to_string(&place).unwrap();
            let lines = text.lines().take_while(|line| *line != "mod tests {");
            let code: Vec<&str> =
                lines.filter(|line| !line.trim_start().starts_with("//")).collect();
            found.push((place.strip_prefix(&root).unwrap().with_extension(""), code.join("\n")));
        }
    }
    assert!(found.len() > 100);
    found
}

/// The first name of each path that starts with `prefix`, braces included.
fn names_after<'a>(code: &'a str, prefix: &str) -> BTreeSet<&'a str> {
    let first_name = |path: &'a str| {
        path.trim().split(|letter: char| !letter.is_alphanumeric() && letter != '_').next()
    };
    let paths = code.split(prefix).skip(1).flat_map(|rest| match rest.strip_prefix('{') {
        Some(list) => list.split(';').next().unwrap().split(',').collect(),
        None => vec![rest],
    });
    paths.filter_map(first_name).collect()
}

#[test]
fn no_module_imports_from_a_later_one_and_only_the_edges_know_clap_and_hdf5() {
    let rank = |name: &str| LAYERS.iter().position(|layer| *layer == name);
    for (path, code) in sources() {
        let module = path.iter().next().unwrap().to_str().unwrap();
        if ["lib", "main"].contains(&module) {
            continue;
        }
        let own = rank(module).unwrap_or_else(|| panic!("{module} is in no layer"));
        for imported in names_after(&code, "crate::") {
            assert!(rank(imported).is_none_or(|rank| rank <= own), "{path:?} imports {imported}");
        }
        assert!(module == "cli" || !code.contains("clap"), "{path:?} uses clap");
        assert!(path.starts_with("io/hdf5") || !code.contains("use hdf5::"), "{path:?} uses HDF5");
    }
}

#[test]
fn the_command_line_and_the_python_bridge_reach_each_task_through_its_request_alone() {
    // What a task does once it has its request.
    let work = [
        "run_to_file",
        "run_file::forecast",
        "run_file::merge",
        "of_run",
        "of_table",
        "movie::write",
        "Export::new",
        "Job::new",
        "crate::verify",
    ];
    for (path, code) in sources() {
        let Some(other) = [("cli", "bridge"), ("bridge", "cli")]
            .into_iter()
            .find_map(|(own, other)| path.starts_with(own).then_some(other))
        else {
            continue;
        };
        assert!(!names_after(&code, "crate::").contains(other), "{path:?} imports {other}");
        assert!(!code.contains(&format!("::{other}")), "{path:?} imports {other}");
        for call in work.map(|name| format!("{name}(")) {
            assert!(!code.contains(&call), "{path:?} calls {call}…), which is a task's work");
        }
    }
}

#[test]
fn the_files_of_a_folder_import_each_other_in_no_circle() {
    let mut imports: BTreeMap<PathBuf, Vec<PathBuf>> = BTreeMap::new();
    for (path, code) in sources() {
        let module = if path.ends_with("mod") { path.parent().unwrap() } else { &path };
        let siblings =
            names_after(&code, "super::").into_iter().map(|name| module.with_file_name(name));
        imports.insert(module.to_owned(), siblings.collect());
    }
    // Files that import none of the rest are taken away until only circles are left.
    while let Some(leaf) = imports
        .keys()
        .find(|file| imports[*file].iter().all(|used| !imports.contains_key(used)))
        .cloned()
    {
        imports.remove(&leaf);
    }
    assert!(imports.is_empty(), "these lead into a circle: {:?}", imports.keys());
}
