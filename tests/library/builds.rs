//! One build of the dependencies serves the binary, the tests and the wheel.

use std::collections::{BTreeMap, BTreeSet};
use std::process::Command;

/// The sets of features with which each package is compiled.
fn features(selection: &str) -> BTreeMap<String, BTreeSet<String>> {
    let listing = Command::new(env!("CARGO"))
        .args(["tree", "--locked", "--prefix", "none", "--format", "{p} [{f}]"])
        .args(selection.split(' '))
        .current_dir(env!("CARGO_MANIFEST_DIR"))
        .output()
        .unwrap();
    assert!(listing.status.success(), "{}", String::from_utf8_lossy(&listing.stderr));
    let mut all = BTreeMap::<_, BTreeSet<_>>::new();
    for line in String::from_utf8(listing.stdout).unwrap().lines() {
        let (package, features) = line.trim_end_matches(" (*)").rsplit_once(" [").unwrap();
        all.entry(package.to_owned()).or_default().insert(features.to_owned());
    }
    all
}

#[test]
fn the_tests_and_the_binding_turn_on_no_feature_that_the_binary_lacks() {
    let of_binary = features("--edges normal,build");
    assert!(of_binary.len() > 100);
    for selection in ["--edges normal,build,dev", "--edges normal,build --package dropwake-python"]
    {
        let other = features(selection);
        for (package, own) in &of_binary {
            assert!(
                own.is_subset(&other[package]),
                "`{selection}` rebuilds {package} with {:?}: turn those features on in Cargo.toml",
                other[package]
            );
        }
    }
}
