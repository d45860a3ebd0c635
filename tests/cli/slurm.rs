//! The scripts for Slurm, as a task would run them. `make test-slurm` submits them for real.

use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use crate::harness::Scratch;

#[test]
fn slurm_scripts_survive_awkward_paths_and_pick_the_allotted_gpu() {
    let scratch = Scratch::new();
    let name = "it's $(touch pwned) @last@ é";
    scratch.write("job.toml", "mu = [0.01, 1]\nduration = 1\ntrajectories = 3");
    let output = shlex::try_quote(&format!("{name}.h5")).unwrap().into_owned();
    scratch.ok(&format!("slurm job.toml --shards 2 -o {output}"));
    let script = |file: &str| {
        let mut bash = Command::new("bash");
        bash.arg(scratch.path(&format!("{name}.slurm/{file}"))).current_dir(scratch.path(""));
        bash
    };
    for task in ["0", "1", "1"] {
        assert!(
            script("array.sh").env("SLURM_ARRAY_TASK_ID", task).output().unwrap().status.success()
        );
    }
    assert!(
        script("merge.sh").output().unwrap().status.success() && !scratch.path("pwned").exists()
    );
    scratch.ok(&format!("run {output} -o local.h5"));
    assert_eq!(
        scratch.dataset(&format!("{name}.h5"), "position"),
        scratch.dataset("local.h5", "position")
    );

    // Written again, the scripts keep the seed of the shards that are there, and refuse other settings.
    let config =
        || std::fs::read_to_string(scratch.path(&format!("{name}.slurm/config.toml"))).unwrap();
    let (before, again) = (config(), format!("slurm job.toml -o {output} --overwrite"));
    scratch.ok(&format!("{again} --shards 2 --sbatch=--time=60"));
    assert_eq!(config(), before);
    scratch.refuses(&format!("{again} --shards 2 --mu 3"), &["shards of another run", "mu is 3.0"]);
    scratch.refuses(&format!("{again} --shards 3"), &["not split into 3"]);

    scratch.write("nvidia-smi", "#!/bin/sh\n[ \"$1\" = --id=3 ] && echo 00000000:FE:1F.7");
    std::fs::set_permissions(scratch.path("nvidia-smi"), std::fs::Permissions::from_mode(0o755))
        .unwrap();
    std::fs::remove_file(scratch.path(&format!("{name}.slurm/shard-0.h5"))).unwrap();
    let path = format!("{}:{}", scratch.path("").display(), std::env::var("PATH").unwrap());
    let environment = [
        ("SLURM_ARRAY_TASK_ID", "0"),
        ("SLURM_JOB_GPUS", "3"),
        ("CUDA_VISIBLE_DEVICES", "3"),
        ("PATH", &path),
    ];
    let refusal =
        String::from_utf8(script("array.sh").envs(environment).output().unwrap().stderr).unwrap();
    assert!(refusal.contains("device = 00000000:FE:1F.7"), "{refusal}");
}

#[test]
fn a_task_that_needs_a_gpu_and_has_none_fails() {
    for flags in ["--backend gpu", "--sbatch=--gpus=1"] {
        let scratch = Scratch::new();
        scratch.ok(&format!("slurm --shards 2 --trajectories 2 --duration 1 {flags} -o out.h5"));
        let mut task = Command::new("bash");
        task.arg(scratch.path("out.slurm/array.sh")).env("SLURM_ARRAY_TASK_ID", "0");
        // A login shell can pass this on to a task that was allotted nothing.
        let done = task.env("CUDA_VISIBLE_DEVICES", "0").output().unwrap();
        assert!(
            !done.status.success()
                && String::from_utf8_lossy(&done.stderr).contains("allotted none")
        );
        assert!(!scratch.path("out.slurm/shard-0.h5").exists());
    }
}

#[test]
fn each_job_gets_its_own_options() {
    let scratch = Scratch::new();
    let options =
        "--sbatch=--time=9 --sbatch=-pgpu --sbatch=--dependency=afterok:5 --merge-sbatch=-pshort";
    scratch.ok(&format!("slurm --shards 2 --backend gpu {options} -o out.h5"));
    let submit =
        std::fs::read_to_string(scratch.path("out.slurm/submit.sh")).unwrap().replace('\'', "");
    assert!(
        submit.contains(".log --time=9 -pgpu --dependency=afterok:5 --gres=gpu:1 array.sh"),
        "{submit}"
    );
    assert!(submit.contains("afterany:${array%%;*}\" --time=9 -pshort merge.sh"), "{submit}");
    scratch.refuses("slurm --shards 2 --sbatch=--wrap=true -o other.h5", &["--wrap", "remove it"]);
}
