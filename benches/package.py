"""The cost of `dropwake.simulate`, beside the command's. It takes the path of the binary."""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable

import dropwake

ROUNDS = 5
PEAK = """
import sys, dropwake
def kib(field):
    return next(int(line.split()[1]) for line in open("/proc/self/status") if line.startswith(field))
before = kib("VmRSS")
result = dropwake.simulate(backend="cpu", trajectories=int(sys.argv[1])).position.nbytes
print(result / 2**20, before / 1024, kib("VmHWM") / 1024)
"""


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def main(binary: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        command = [binary, "run", "--backend", "cpu", "--overwrite", "-o", f"{folder}/run.h5"]
        # They take turns, so that a slow spell of the machine meets both.
        pairs = [
            (
                seconds(lambda: dropwake.simulate(backend="cpu", progress=False)),
                seconds(lambda: subprocess.run(command, capture_output=True, check=True)),
            )
            for _ in range(ROUNDS)
        ]
    ours, theirs = map(min, zip(*pairs, strict=True))
    print(f"default run: simulate {ours:.3f} s, the command {theirs:.3f} s, ratio {ours / theirs:.2f}")

    for trajectories in (4096, 65536):
        printed = subprocess.check_output([sys.executable, "-c", PEAK, str(trajectories)], text=True)
        result, imported, peak = map(float, printed.split())
        print(
            f"{trajectories} trajectories: result {result:.0f} MiB, peak {peak - imported:.0f} MiB over the "
            f"{imported:.0f} of the imports, {(peak - imported) / (1.5 * result + 100):.2f} of the allowance"
        )

    tiny = [seconds(lambda: dropwake.simulate(trajectories=16, duration=1)) for _ in range(500)]
    print(f"16 trajectories of duration 1: median {1e3 * statistics.median(tiny):.2f} ms a call")


if __name__ == "__main__":
    main(sys.argv[1])
