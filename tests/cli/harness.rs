//! Runs the binary in a scratch folder, and reads what it wrote.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

pub struct Scratch(tempfile::TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    /// `dropwake` with these words, split as a shell would.
    pub fn command(&self, words: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_dropwake"));
        command.args(shlex::split(words).unwrap()).current_dir(self.0.path());
        command
    }

    pub fn attempt(&self, words: &str) -> Output {
        self.command(words).output().unwrap()
    }

    /// Standard output and standard error of a command that must exit with `code`.
    pub fn expect(&self, words: &str, code: i32) -> (String, String) {
        let done = self.attempt(words);
        let (stdout, stderr) =
            (String::from_utf8(done.stdout).unwrap(), String::from_utf8(done.stderr).unwrap());
        assert_eq!(done.status.code(), Some(code), "dropwake {words}\n{stdout}{stderr}");
        (stdout, stderr)
    }

    /// Standard output of a command that must succeed.
    pub fn ok(&self, words: &str) -> String {
        self.expect(words, 0).0
    }

    pub fn json(&self, words: &str) -> serde_json::Value {
        serde_json::from_str(&self.ok(&format!("{words} --json"))).unwrap()
    }

    /// A command that must exit with 2, with all of these in its message.
    pub fn refuses(&self, words: &str, named: &[&str]) {
        let message = self.expect(words, 2).1;
        assert!(
            named.iter().all(|word| message.contains(word)),
            "dropwake {words} should name {named:?}:\n{message}"
        );
    }

    pub fn dataset(&self, file: &str, name: &str) -> Vec<f64> {
        open_hdf5(&self.path(file)).unwrap().dataset(name).unwrap().read_raw().unwrap()
    }

    /// Every file and folder below this one, with the bytes of the files.
    pub fn contents(&self) -> BTreeMap<String, Option<Vec<u8>>> {
        let (mut found, mut folders) = (BTreeMap::new(), vec![self.path("")]);
        while let Some(folder) = folders.pop() {
            for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
                let name = path.strip_prefix(self.0.path()).unwrap().display().to_string();
                found.insert(name, std::fs::read(&path).ok());
                folders.extend(path.is_dir().then_some(path));
            }
        }
        found
    }
}

pub fn open_hdf5(path: &Path) -> hdf5::Result<hdf5::File> {
    // A lock would pass to the children that other tests spawn meanwhile.
    hdf5::File::with_options().with_fapl(|access| access.file_locking(false)).open(path)
}

/// Every dataset of numbers in a group, at any depth. One with several names comes once for each.
pub fn numeric_datasets(group: &hdf5::Group) -> hdf5::Result<Vec<hdf5::Dataset>> {
    let mut found = group.datasets()?;
    found.retain(|dataset| dataset.name() != "/axis");
    for inner in group.groups()? {
        found.extend(numeric_datasets(&inner)?);
    }
    Ok(found)
}
