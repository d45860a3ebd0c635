//! The memory that this process may use.

use std::fs::read_to_string;
use std::path::Path;

/// The least of what the system, the process's cgroup and `ulimit -v` allow.
pub(super) fn available_memory() -> Option<u64> {
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    let limits = read_to_string("/proc/self/limits").unwrap_or_default();
    let address_space = limits.lines().find_map(|line| {
        line.strip_prefix("Max address space")?.split_whitespace().next()?.parse().ok()
    });
    let membership = read_to_string("/proc/self/cgroup").unwrap_or_default();
    let cgroup = cgroup_limit(&membership, Path::new("/sys/fs/cgroup"));
    [Some(system.available_memory()), cgroup, address_space]
        .into_iter()
        .flatten()
        .filter(|&amount| amount > 0)
        .min()
}

/// The least limit on the process's group and on those above it. Slurm puts `--mem` on the job's.
/// Each line of `membership` is `id:controllers:group`, with no controllers in version 2.
fn cgroup_limit(membership: &str, root: &Path) -> Option<u64> {
    let limit = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (mount, file) = match controllers {
            "" => (root.to_owned(), "memory.max"),
            _ if controllers.split(',').any(|name| name == "memory") => {
                (root.join("memory"), "memory.limit_in_bytes")
            }
            _ => return None,
        };
        let read = |group: &Path| {
            read_to_string(mount.join(group).join(file)).ok()?.trim().parse::<u64>().ok()
        };
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(read).min()
    };
    membership.lines().filter_map(limit).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_limit_is_the_least_above_the_process_in_either_version() {
        let root = tempfile::tempdir().unwrap();
        for (file, limit) in [
            ("slurm/job_7/step/memory.max", "max"),
            ("slurm/job_7/memory.max", "2000"),
            ("slurm/job_8/memory.max", "10"),
            ("slurm/memory.max", "9000"),
            ("memory/job_7/memory.limit_in_bytes", "3000"),
            ("memory/memory.limit_in_bytes", "5000"),
        ] {
            let path = root.path().join(file);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, format!("{limit}\n")).unwrap();
        }
        let limit = |membership| cgroup_limit(membership, root.path());
        assert_eq!(limit("0::/slurm/job_7/step\n"), Some(2000));
        assert_eq!(limit("5:cpu:/slurm/job_8\n4:memory:/job_7\n0::/\n"), Some(3000));
        // A container sees its own group at the root, under the host's name.
        assert_eq!(limit("4:memory:/docker/1f\n"), Some(5000));
        assert_eq!(limit("0::/\n"), None);
    }
}
