//! What `-h` shows of a command with many flags, and the examples that follow either kind of help.

use std::ffi::OsString;

use clap::error::{ContextKind, ErrorKind};
use clap::{Arg, Command};

use crate::Error;
use crate::config::{flag_of, synonym};

struct Guide {
    command: &'static str,
    /// The flags that `-h` shows, in order. One with no words here keeps its own.
    first: &'static [(&'static str, &'static str)],
    units: &'static str,
    /// A line of over 80 letters would be wrapped, and could not be pasted.
    examples: &'static [&'static str],
}

const START: &str = "\
Start with:
  dropwake run --mu 0.01,1 --trajectories 1000 -o run.h5
  dropwake analyze run.h5 --report run.html

After a command, -h gives its first flags and examples, and --help gives all.";
const MODEL_UNITS: &str = "Lengths are in droplet radii R, and times in the model's unit T. `dropwake theory units` converts.";
const TRACK_UNITS: &str =
    "A run is in droplet radii R and the model's unit of time T. A table is in its own units.";

const GUIDES: [Guide; 5] = [
    Guide {
        command: "run",
        first: &[
            ("mu", "Diffusivity of the chemical, in R²/T. A list is a sweep [default: 0.01]"),
            ("speed", "Steady swimming speed, in R/T [default: 6]"),
            ("duration", "Length of each trajectory, in T [default: 30]"),
            ("trajectories", "Independent paths, or boxes, at each point [default: 4096]"),
            ("scheme", "euler, heun or implicit, which is the fastest [default: euler]"),
            ("seed", "Seed of the noise [default: drawn, printed and stored]"),
            ("output", ""),
            ("dry_run", "Print the run's size and its expected time, and stop"),
        ],
        units: MODEL_UNITS,
        examples: &[
            "--mu 0.01,0.1,1 --trajectories 256 --scheme implicit -o sweep.h5",
            "--model grid --droplets 20 --box 30 --trajectories 4 -o crowd.h5",
            "--arena 'disc(0,0,15)' --mu 1 --trajectories 4 -o dish.h5",
        ],
    },
    Guide {
        command: "analyze",
        first: &[
            ("report", ""),
            ("figures", ""),
            ("csv", ""),
            ("full", ""),
            ("frame_time", "A table's time between frames, such as 0.04 or 1/30"),
            ("pixel_size", "The length of one unit of a table's x and y"),
            ("units", "The units of those two, and of the results, such as µm,s"),
            ("radius", "The droplets' radius, in that unit of length"),
        ],
        units: TRACK_UNITS,
        examples: &[
            "sweep.h5 --report sweep.html",
            "data/synthetic-tracks.csv --frame-time 0.04 \\\n      --pixel-size 1.3 --units µm,s",
        ],
    },
    Guide {
        command: "fit",
        first: &[
            ("frame_time", "A table's time between frames, such as 0.04 or 1/30"),
            ("pixel_size", "The length of one unit of a table's x and y"),
            ("units", "The units of those two, and of the results, such as µm,s"),
            ("radius", "The droplets' radius, in that unit of length. A table needs it"),
            ("subtract_drift", ""),
            ("only", "Test for memory and fit no model, which is far quicker"),
            ("report", ""),
        ],
        units: TRACK_UNITS,
        examples: &[
            "data/synthetic-tracks.csv --frame-time 0.04 --pixel-size 1.3 \\\n      --units µm,s --radius 20 --subtract-drift --only response",
        ],
    },
    Guide {
        command: "movie",
        first: &[
            ("output", ""),
            ("mu", "The point of a sweep to show. Every parameter has such a flag"),
            ("index", "Which droplet or box of that point, from 0 [default: 0]"),
            ("begin", ""),
            ("end", ""),
            ("size", ""),
        ],
        units: MODEL_UNITS,
        examples: &["sweep.h5 --mu 1 --end 20 -o droplet.gif"],
    },
    Guide {
        command: "slurm",
        first: &[("shards", ""), ("output", ""), ("sbatch", ""), ("dir", "")],
        units: MODEL_UNITS,
        examples: &["data/sweep.toml --shards 8 --sbatch=--time=60 -o cluster.h5"],
    },
];

impl Guide {
    fn applied_to(&self, command: Command, is_short: bool) -> Command {
        let example = |flags: &&str| format!("\n  dropwake {} {flags}", self.command);
        let examples: String = self.examples.iter().map(example).collect();
        let ending = format!("{}\n\nExamples:{examples}", self.units);
        if !is_short {
            return command.after_help(ending);
        }
        let all = command.get_arguments().filter(|arg| !arg.is_positional()).count();
        command.mut_args(|arg| self.shortened(arg)).after_help(format!(
            "{ending}\n\n`dropwake {} --help` lists all {all} flags.",
            self.command
        ))
    }

    fn shortened(&self, arg: Arg) -> Arg {
        let Some(place) = self.first.iter().position(|(name, _)| arg.get_id() == name) else {
            let is_flag = !arg.is_positional();
            return arg.hide(is_flag);
        };
        // A long list of choices would push every flag's help onto a line of its own.
        let lists_choices = arg.get_value_names().is_some_and(|names| names[0].contains('|'));
        let arg = arg.help_heading(None).display_order(place);
        let arg = if lists_choices { arg.value_name("NAME") } else { arg };
        match self.first[place].1 {
            "" => arg,
            words => arg.help(words),
        }
    }
}

/// Hidden flags are still read, so a "-h" that is some flag's value does no harm.
pub(super) fn guided(program: Command, is_short: bool) -> Command {
    program.after_help(START).mut_subcommands(|command| {
        match GUIDES.iter().find(|guide| guide.command == command.get_name()) {
            Some(guide) => guide.applied_to(command, is_short),
            None => command,
        }
    })
}

/// For a flag such as `--T`, which is spelt nothing like the one that it means.
pub(super) fn meant_flag(
    mistake: &clap::Error,
    program: &Command,
    words: &[OsString],
) -> Option<Error> {
    let given = mistake
        .get(ContextKind::InvalidArg)
        .filter(|_| mistake.kind() == ErrorKind::UnknownArgument)?
        .to_string();
    let flags = program.find_subcommand(words.get(1)?)?.get_arguments();
    let known: Vec<&str> = flags.map(|arg| arg.get_id().as_str()).collect();
    let (meant, note) = synonym(given.trim_start_matches('-'), &known)?;
    Some(Error::input(format!(
        "there is no flag {given}: did you mean --{}?{note}",
        flag_of(meant)
    )))
}
