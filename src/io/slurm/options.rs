//! Sorts the user's options for sbatch between the array and the merge.

use crate::Result;
use crate::error::refuse;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Kind {
    /// It asks for a GPU.
    Gpus,
    /// It asks for a GPU if its value names one.
    Resources,
    /// It shapes the array, or qualifies a GPU without asking for one.
    ArrayOnly,
    /// It chooses nodes. The merge should not wait for those that have GPUs.
    Placement,
    Shared,
    /// Shared, and it takes no separate value.
    Switch,
    /// With it, sbatch would not submit the script or would not print the job's number.
    Refused,
}

/// Each name, with its letter after a colon. The shared ones matter where they begin another name.
const KNOWN: [(Kind, &str); 7] = [
    (Kind::Gpus, "gpus:G gpus-per-node gpus-per-socket gpus-per-task"),
    (Kind::Resources, "gres tres-per-task"),
    (
        Kind::ArrayOnly,
        "array:a dependency:d cpus-per-gpu mem-per-gpu ntasks-per-gpu gres-flags gpu-bind gpu-freq tres-bind",
    ),
    (Kind::Placement, "partition:p qos:q constraint:C prefer nodelist:w reservation"),
    (
        Kind::Shared,
        "account:A cpus-per-task:c mem mem-per-cpu ntasks:n nodes:N time:t job-name:J output:o error:e",
    ),
    (
        Kind::Switch,
        "contiguous exclusive hold:H nice no-kill:k no-requeue overcommit:O oversubscribe:s parsable requeue spread-job verbose:v wait:W",
    ),
    (Kind::Refused, "wrap test-only quiet:Q help:h usage version:V"),
];

struct Parsed {
    /// In full, if it is known.
    name: &'static str,
    kind: Option<Kind>,
    value: Option<String>,
    /// As they go to sbatch.
    words: Vec<String>,
}

pub(super) struct Sorted {
    pub array: Vec<String>,
    pub merge: Vec<String>,
    pub requests_gpu: bool,
}

/// `needs_gpu` adds a request for one, if the options make none.
pub(super) fn sort(given: &[String], for_merge: &[String], needs_gpu: bool) -> Result<Sorted> {
    let (options, for_merge) = (parse(given)?, parse(for_merge)?);
    if let Some(option) =
        for_merge.iter().find(|option| ["array", "dependency"].contains(&option.name))
    {
        refuse!(
            "the merge is one job that waits for the array, so it cannot take {}: remove it",
            option.words[0]
        );
    }
    let mentions = |option: &Parsed, word| {
        option.value.as_ref().is_some_and(|value| value.to_lowercase().contains(word))
    };
    let names_gpu = |option: &Parsed| {
        let mut resources = option.value.iter().flat_map(|value| value.split(','));
        resources.any(|resource| {
            let mut parts = resource.split([':', '/', '=']).filter(|part| *part != "gres");
            parts.next().is_some_and(|name| ["gpu", "shard", "mps"].contains(&name))
        })
    };
    let asks = |option: &Parsed| {
        option.kind == Some(Kind::Gpus)
            || (option.kind == Some(Kind::Resources) && names_gpu(option))
    };
    let asked = options.iter().any(asks);
    let requests_gpu = asked || needs_gpu;

    // sbatch keeps only the last --gres, so they are joined into one.
    let (generic, others): (Vec<_>, Vec<_>) =
        options.iter().partition(|option| option.name == "gres");
    let mut resources: Vec<&str> =
        generic.iter().filter_map(|option| option.value.as_deref()).collect();
    if needs_gpu && !asked {
        resources.retain(|resource| *resource != "none");
        resources.push("gpu:1");
    }
    let gres = (!resources.is_empty()).then(|| format!("--gres={}", resources.join(",")));
    let suits_merge = |option: &&Parsed| match option.kind {
        Some(Kind::Gpus | Kind::Resources | Kind::ArrayOnly) => false,
        Some(Kind::Placement) => !requests_gpu && !mentions(option, "gpu"),
        _ => true,
    };
    Ok(Sorted {
        array: others.into_iter().flat_map(|option| option.words.clone()).chain(gres).collect(),
        merge: options
            .iter()
            .filter(suits_merge)
            .chain(&for_merge)
            .flat_map(|option| option.words.clone())
            .collect(),
        requests_gpu,
    })
}

/// An option's value follows an equals sign, a letter or a space, or is the next word.
fn parse(given: &[String]) -> Result<Vec<Parsed>> {
    let (mut words, mut options) = (given.iter().map(|word| word.trim()).peekable(), Vec::new());
    while let Some(word) = words.next() {
        let (flag, attached) = match word.split_once(['=', ' ']) {
            Some((flag, value)) if word.starts_with("--") => (flag, value),
            _ if word.starts_with("--") => (word, ""),
            _ => word.split_at_checked(2).unwrap_or((word, "")),
        };
        if !flag.starts_with('-') || flag.trim_matches('-').is_empty() {
            refuse!(
                "'{word}' is no option of sbatch: write it with its dashes, as in --sbatch=--time=8:00:00"
            );
        }
        let (name, kind) = look_up(flag).map_or(("", None), |(name, kind)| (name, Some(kind)));
        if kind == Some(Kind::Refused) {
            refuse!(
                "with {flag}, sbatch would not submit the scripts or not report their jobs: remove it"
            );
        }
        let mut value = Some(attached.trim()).filter(|value| !value.is_empty());
        if value.is_none() && kind != Some(Kind::Switch) {
            value = words.next_if(|next| !next.starts_with('-'));
            if value.is_none() && kind.is_some() {
                refuse!("sbatch's {flag} needs a value: write it as --{name}=VALUE");
            }
        }
        let words = match value {
            Some(value) if flag.starts_with("--") => vec![format!("{flag}={value}")],
            Some(value) if attached != value => vec![flag.into(), value.into()],
            _ => vec![word.into()],
        };
        options.push(Parsed { name, kind, value: value.map(String::from), words });
    }
    Ok(options)
}

/// sbatch takes a letter, a name, or any start of a name that fits no other.
fn look_up(flag: &str) -> Option<(&'static str, Kind)> {
    let known = || {
        KNOWN.iter().flat_map(|&(kind, entries)| {
            entries
                .split(' ')
                .map(move |entry| (entry.split_once(':').unwrap_or((entry, "")), kind))
        })
    };
    let found = match flag.strip_prefix("--") {
        None => known().find(|((_, letter), _)| *letter == &flag[1..]),
        Some(start) => known()
            .filter(|((name, _), _)| name.starts_with(start))
            .min_by_key(|((name, _), _)| name.len()),
    };
    found.map(|((name, _), kind)| (name, kind))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sorted(given: &str, needs_gpu: bool) -> Result<[String; 2]> {
        let given: Vec<String> = given.split('|').map(String::from).collect();
        sort(&given, &[], needs_gpu).map(|sorted| [sorted.array.join(" "), sorted.merge.join(" ")])
    }

    #[test]
    fn only_a_request_for_a_gpu_replaces_the_default_one() {
        for asks in [
            "--gres=gpu:a100:2",
            "--gres=lscratch:1,shard:2",
            "-G1",
            "--gpus-per-node=1",
            "--tres-per-task=gres/gpu=1",
        ] {
            assert_eq!(sorted(asks, true).unwrap(), [asks, ""]);
        }
        for qualifies in [
            "--cpus-per-gpu=4",
            "--mem-per-gpu=8G",
            "--gres-flags=enforce-binding",
            "--gpu-freq=high",
            "--ntasks-per-gpu=1",
            "--tres-per-task=cpu=4",
            "--partition=big",
        ] {
            assert_eq!(
                sorted(qualifies, true).unwrap(),
                [&format!("{qualifies} --gres=gpu:1"), ""]
            );
        }
        assert_eq!(
            sorted("--gres|gpuscratch:10", true).unwrap(),
            ["--gres=gpuscratch:10,gpu:1", ""]
        );
    }

    #[test]
    fn the_merge_keeps_its_own_shape_however_an_option_is_spelt() {
        for own in [
            "-a0-3%2",
            "-a|0-3",
            "--arr=0-3",
            "--dependency afterok:5",
            "-d afterok:5",
            "--dep|afterok:5",
            "-p|gpu-long",
        ] {
            assert_eq!(
                sorted(&format!("{own}|--mem|4G|--exclusive|--x-site=1"), false).unwrap()[1],
                "--mem=4G --exclusive --x-site=1"
            );
        }
        assert_eq!(sorted("-p short", false).unwrap(), ["-p short"; 2]);
    }

    #[test]
    fn what_would_break_the_submission_is_refused() {
        for bad in
            ["--wrap=true", "--test", "-Q", "job.sh", "--hold|job.sh", "--time", "--", "-", "", "é"]
        {
            assert!(sorted(bad, false).is_err(), "{bad}");
        }
        assert!(sort(&[], &["-dafterok:1".into()], false).is_err());
    }
}
