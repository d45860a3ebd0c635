"""The study of docs/studies/first-passage.md: python benches/first_passage.py DROPWAKE FOLDER

It prints the page's table, and draws its picture.
"""

import json
import math
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt

DATA = Path(__file__).resolve().parents[1] / "data"
MUS = [0.01, 0.03, 0.1, 0.3, 1, 3]
TRAJECTORIES = 100_000
# The step of τ by which its error is carried to the control.
SHIFT = 0.1
# Okabe and Ito's colours.
DROPLET, CONTROL = "#0072B2", "#D55E00"

# A value and its standard error.
Measured = tuple[float, float]


def analysed(*flags: Any) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        run = Path(folder) / "run.h5"
        for words in (["run", *flags, "--backend=cpu", "-o", run], ["analyze", run, "--json"]):
            done = subprocess.run([sys.argv[1], *map(str, words)], check=True, capture_output=True, text=True)
    return json.loads(done.stdout)["groups"][0]


def escape(*flags: Any) -> Any:
    return analysed(DATA / "escape.toml", f"--trajectories={TRAJECTORIES}", *flags)["exits"]


def search(*flags: Any) -> Any:
    return analysed(DATA / "search.toml", f"--trajectories={TRAJECTORIES}", *flags)["exits"]


def outcomes(*flags: Any) -> tuple[list[Measured], Any]:
    """The mean time to escape and the chance to find the target, and then the escape's survival curve."""
    left, found = escape(*flags), search(*flags)
    if found["censored"]:
        sys.exit(f"{found['censored']} searches have not ended: raise the duration in search.toml")
    return [(left["mean_time"], left["mean_time_error"]), (found["share"][0], found["share_error"][0])], left


def compare(mu: float) -> dict[str, Any]:
    swimming = ["--speed=6", "--scheme=implicit", "--dt=0.025", "--save-every=0.05", "--keep=1"]
    free = analysed(*swimming, f"--mu={mu}", "--duration=60", "--trajectories=20000", "--seed=1")
    tau, tau_error = free["tau_calibrated"], free["tau_calibrated_error"]
    droplet, survival = outcomes(f"--mu={mu}", "--seed=2")
    (control, control_survival), (shifted, _) = (
        outcomes("--model=abp", f"--tau={tau * factor}", "--seed=3") for factor in (1, 1 + SHIFT)
    )
    # Over so small a range, each outcome is a power of τ.
    powers = [math.log(b / a) / math.log(1 + SHIFT) for (a, _), (b, _) in zip(control, shifted, strict=True)]
    control = [
        (value, math.hypot(error, (other - value) * tau_error / (SHIFT * tau)))
        for (value, error), (other, _) in zip(control, shifted, strict=True)
    ]
    ratios = [
        (a / b, a / b * math.hypot(da / a, db / b)) for (a, da), (b, db) in zip(droplet, control, strict=True)
    ]
    cells = [(tau, tau_error), droplet[0], control[0], ratios[0], droplet[1], control[1], ratios[1]]
    print(
        f"| {mu:g} | {' | '.join(map(written, cells))} | powers of τ: {powers[0]:.2f}, {powers[1]:.2f}",
        flush=True,
    )
    return {"ratios": ratios, "survival": [survival, control_survival]}


def written(measured: Measured) -> str:
    value, error = measured
    decimals = max(0, -math.floor(math.log10(error / 2)))
    return f"{value:.{decimals}f} ± {error:.{decimals}f}"


def draw(results: list[dict[str, Any]], path: Path) -> None:
    figure, panels = plt.subplots(1, 3, figsize=(11, 3.5), layout="constrained")
    for task, title in enumerate(["Mean time to escape the disc", "Chance to find the target"]):
        values, errors = zip(*(result["ratios"][task] for result in results), strict=True)
        panels[task].errorbar(MUS, values, errors, color=DROPLET, marker="o", capsize=3)
        panels[task].axhline(1, color=CONTROL, linestyle="--")
        panels[task].set(title=title, xscale="log", xlabel="μ", ylabel="droplet / ABP")
    styles = [("droplet", DROPLET, "-"), ("ABP", CONTROL, "--")]
    for exits, (label, colour, line) in zip(results[0]["survival"], styles, strict=True):
        shown = sum(share > 10 / TRAJECTORIES for share in exits["survival"])
        panels[2].semilogy(exits["time"][:shown], exits["survival"][:shown], line, color=colour, label=label)
    panels[2].set(title=f"Still in the disc, at μ = {MUS[0]}", xlabel="time", ylabel="share")
    panels[2].legend(frameon=False)
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    print("| μ | τ | escape time | the ABP's | ratio | chance to find | the ABP's | ratio |")
    draw([compare(mu) for mu in MUS], Path(sys.argv[2]) / "first-passage.png")
