//! One thing that a user can set: a flag, a keyword in Python, and for a run a key of its config file.

use crate::Error;
use crate::model::Parameter;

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

/// What people write for a key, from the paper's symbols and from other programs, and how its value differs.
const SYNONYMS: [(&[&str], &str, &str); 18] = [
    (&["T", "t", "time", "t_max", "tmax", "t_end", "t_final", "total_time"], "duration", ""),
    (&["steps", "n_steps"], "duration", " It is a time: the steps times dt"),
    (&["n", "N", "n_traj", "ntraj", "paths", "n_paths", "samples", "runs"], "trajectories", ""),
    (&["realisations", "realizations", "replicas", "ensemble", "boxes"], "trajectories", ""),
    (&["particles", "n_particles", "swimmers"], "droplets", ""),
    (&["V", "v", "velocity"], "speed", ""),
    (&["μ", "µ", "D", "diffusivity"], "mu", " It is the chemical's diffusivity, in R²/T"),
    (&["ν"], "nu", ""),
    (&["ε", "eps", "noise", "sigma"], "epsilon", " It is the noise's variance rate, in R²/T"),
    (&["v0"], "propulsion", ""),
    (&["L"], "box", ""),
    (&["k"], "decay", ""),
    (&["g"], "gravity", ""),
    (&["R", "r"], "radius", ""),
    (&["dt"], "frame_time", ""),
    (&["fps", "frame_rate"], "frame_time", " It is one over the frame rate, as in 1/30"),
    (&["mpp", "scale"], "pixel_size", " It is the length of one pixel"),
    (&["t"], "time", ""),
];

/// The one of the `known` keys that `word` is another name for, and a sentence on its value, which may be empty.
pub(crate) fn synonym(word: &str, known: &[&str]) -> Option<(&'static str, &'static str)> {
    let word = word.replace('-', "_");
    let mut entries = SYNONYMS.into_iter();
    entries
        .find(|(others, key, _)| others.contains(&&*word) && known.contains(key))
        .map(|(_, key, note)| (key, note))
}

/// The refusal of a key that `dropwake COMMAND` does not have.
pub(super) fn unknown(name: &str, known: &[Key], command: &str) -> Error {
    let names: Vec<&str> = known.iter().map(|key| key.name).collect();
    let misspelt =
        closest(&name.replace('-', "_"), names.iter().copied()).filter(|_| name.len() > 1);
    let is_parameter = Parameter::ALL.iter().any(|parameter| parameter.name() == name);
    Error::input(match synonym(name, &names).or(misspelt.map(|meant| (meant, ""))) {
        _ if is_parameter => format!(
            "unknown key '{name}': to choose a point, give a selection such as run.sel({name}=1)"
        ),
        Some((meant, note)) => format!("unknown key '{name}': did you mean '{meant}'?{note}"),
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
