//! One thing that a user can set: a flag, a keyword in Python, and for a run a key of its config file.

use crate::Error;

/// How a value is written.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Syntax {
    /// True or false. The bare flag means true, and `--wall=false` overrides a config file.
    Switch,
    /// True or false, where there is no config file to override. The flag takes no value.
    BareSwitch,
    /// One number, or a sweep where the help says so.
    Numbers,
    /// One or more `X,Y` pairs.
    Pairs,
    /// A list of parameter points, each with its own names and values.
    Points,
    Word,
    /// Words with commas between them. A repeated flag adds to them.
    List,
    /// A file to read, relative to the config file that names it.
    InputPath,
    /// A file or folder, whose name need not be Unicode.
    Path,
}

#[derive(Clone)]
pub(crate) struct Key {
    pub name: &'static str,
    pub syntax: Syntax,
    /// What stands for the value in the help. Empty for a switch.
    pub value_name: String,
    pub help: String,
    /// Its section of `--help`, unless that is the general one.
    pub heading: Option<&'static str>,
}

impl Key {
    /// The help is a declaration's doc comment, line by line.
    pub fn new(name: &'static str, syntax: Syntax, value_name: &str, help: &[&str]) -> Self {
        Self {
            name: name.trim_start_matches("r#"),
            syntax,
            value_name: value_name.into(),
            help: help.iter().map(|line| line.trim()).collect::<Vec<_>>().join(" "),
            heading: None,
        }
    }

    /// The flag, without its leading hyphens.
    pub fn flag(&self) -> String {
        flag_of(self.name)
    }
}

pub(crate) fn flag_of(key: &str) -> String {
    key.replace('_', "-")
}

/// What people write for a key, from the paper's symbols and from other programs.
const SYNONYMS: [(&str, &[&str]); 15] = [
    ("duration", &["T", "t", "time", "t_max", "tmax", "t_end", "t_final", "total_time", "steps"]),
    ("trajectories", &["n", "N", "n_traj", "ntraj", "paths", "n_paths", "samples", "runs"]),
    ("trajectories", &["realisations", "realizations", "replicas", "ensemble", "boxes"]),
    ("droplets", &["particles", "n_particles", "swimmers"]),
    ("speed", &["V", "v", "velocity"]),
    ("mu", &["μ", "µ", "D", "diffusivity"]),
    ("nu", &["ν"]),
    ("epsilon", &["ε", "eps", "noise", "sigma"]),
    ("propulsion", &["v0"]),
    ("box", &["L"]),
    ("decay", &["k"]),
    ("gravity", &["g"]),
    ("radius", &["R", "r"]),
    ("frame_time", &["dt", "fps", "frame_rate"]),
    ("pixel_size", &["mpp", "scale"]),
];

/// The one of the `known` keys that `word` is another name for.
pub(crate) fn synonym<'a>(word: &str, known: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let word = word.replace('-', "_");
    let meant = SYNONYMS.iter().find(|(_, others)| others.contains(&word.as_str()))?.0;
    known.into_iter().find(|name| *name == meant)
}

/// The refusal of a key that `dropwake COMMAND` does not have.
pub(super) fn unknown(name: &str, known: &[Key], command: &str) -> Error {
    let names = || known.iter().map(|key| key.name);
    let misspelt = || closest(&name.replace('-', "_"), names()).filter(|_| name.len() > 1);
    Error::input(match synonym(name, names()).or_else(misspelt) {
        Some(meant) => format!("unknown key '{name}': did you mean '{meant}'?"),
        None => format!("unknown key '{name}': `dropwake {command} --help` lists the keys"),
    })
}

/// The place of `word` among a choice's words, in any case. The error says how to mend it.
pub(super) fn place_among(word: &str, words: &[&str]) -> Result<usize, String> {
    words.iter().position(|known| known.eq_ignore_ascii_case(word.trim())).ok_or_else(|| {
        let guess = closest(word.trim(), words.iter().copied())
            .map_or(String::new(), |meant| format!(" (did you mean {meant}?)"));
        format!("choose one of {}{guess}", words.join(", "))
    })
}

/// The candidate that `word` is most likely a misspelling of.
fn closest<'a>(word: &str, candidates: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let word: String = word.to_lowercase().chars().take(40).collect();
    let scored = candidates.map(|name| (strsim::jaro_winkler(&word, name), name));
    scored.filter(|(score, _)| *score > 0.75).max_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1)
}
