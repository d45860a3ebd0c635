"""The package as a guest in someone's interpreter: errors, signals, threads, forks and other libraries."""

import inspect
import os
import pty
import subprocess
import sys
import typing
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import dropwake as dw
import nbclient
import nbformat
import numpy as np
import pytest
from dropwake import _keyword_types, _messages
from shell import BINARY, ROOT

TINY = {"backend": "cpu", "trajectories": 2, "duration": 1}
# Hours of work, so a test that ends has stopped it.
ENDLESS = "backend='cpu', duration=1e5, save_every=1000"


def python(code, folder, **options):
    options = {"capture_output": True} if not options else options
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=folder, text=True, timeout=120, check=False, **options
    )
    assert done.returncode == 0, done.stderr
    return done


@pytest.mark.parametrize("settings", [{"mu": -1}, {"model": "grids"}, {"tau": 2}, {"trajectories": 0}])
def test_bad_settings_raise_the_commands_message(settings):
    flags = [f"--{name}={value}" for name, value in settings.items()]
    printed = subprocess.run([BINARY, "run", *flags], capture_output=True, text=True, check=False).stderr
    with pytest.raises(ValueError) as refusal:
        dw.simulate(**settings)
    assert f"error: {refusal.value}\n" == _messages.with_keywords(printed)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"trajectorys": 5}, "did you mean 'trajectories'"),
        ({"T": 10}, "did you mean 'duration'"),
        ({"n": 10}, "did you mean 'trajectories'"),
        ({"q": 10}, r"help\(dropwake.run\) lists"),
        ({"mu": float("nan")}, "mu = nan"),
        ({"mu": []}, "mu"),
        ({"mu": True}, "mu"),
        ({"mu": np.ones((2, 2))}, "mu"),
        ({"mu": {1, 2}}, "mu cannot be this set"),
        ({"mu": 1j}, "mu cannot be this complex"),
        ({"seed": 10**5000}, "seed"),
        ({"points": {"mu": [1, 2], "speed": [1, 2, 3]}}, "differ in length"),
        ({"points": [(1, 2)]}, "names and values"),
        ({"output": "run.h5"}, "dropwake.run"),
        ({"resume": True}, "resume"),
        ({"trajectories": 10**9}, "dropwake.run"),
    ],
)
def test_bad_keywords_are_refused_by_name(settings, words):
    with pytest.raises(ValueError, match=words):
        dw.simulate(**settings)


@pytest.mark.parametrize(
    ("message", "in_python"),
    [
        ("Use --dt 0.005 or less", "Use dt=0.005 or less"),
        ("add --subtract-drift, or --max-gap 3.", "add subtract_drift=True, or max_gap=3."),
        ("--scheme implicit, with no --dt, would", 'scheme="implicit", with no `dt`, would'),
        ("try --free radius, or --fix decay=0", 'try free="radius", or fix="decay=0"'),
        ("give --unwrap 16,16 (--units µm,s)", 'give unwrap=[16, 16] (units="µm,s")'),
        ("--msd all: choose one", 'msd="all": choose one'),
        ("`--wall=false` undoes it", "`wall=False` undoes it"),
        ("`dropwake theory units` converts", "`dropwake.theory.units` converts"),
        (
            "dropwake run --speed 6 --save-every 1e-5 -o model.h5",
            "dropwake.simulate(speed=6, save_every=1e-5)",
        ),
        ("cannot read a--mu.csv, --dt.csv or --other", "cannot read a--mu.csv, --dt.csv or --other"),
    ],
)
def test_flags_become_keywords(message, in_python):
    assert _messages.with_keywords(message) == in_python


def test_warnings_errors_and_results_name_keywords():
    with pytest.warns(dw.DropwakeWarning, match=r"Use dt=0\.\d+ or less"):
        dw.simulate(dt=0.05, **TINY)
    with pytest.raises(ValueError, match="^index=9: there are droplets 0 to 1"):
        dw.field(dw.simulate(**TINY), index=9)
    with pytest.warns(dw.DropwakeWarning, match="subtract_drift=True"):
        result = dw.analyze(ROOT / "data/synthetic-tracks.csv", frame_time=0.04, radius=15)
    assert "dropwake.simulate(speed=" in repr(result)
    assert not any("--" in text for text in [repr(result), *result.warnings, *result.estimates.reasons])


def test_warnings_point_at_the_caller():
    with pytest.warns(dw.DropwakeWarning, match="too coarse") as caught:
        dw.simulate(dt=0.05, **TINY)
    assert [warning.filename for warning in caught] == [__file__]
    with pytest.warns(dw.DropwakeWarning) as caught:
        run = dw.simulate(nu=[1000, 1e12], seed=1, **TINY)
    assert "diverged" in str(caught[-1].message) and run.diverged.values.tolist() == [0, 0, 1, 1]


def test_signatures_types_and_docstrings_follow_the_table_of_settings():
    offered = [
        (dw.run, _keyword_types.FileSettings, "run", {"output", "json"}),
        (dw.analyze, _keyword_types.AnalysisOptions, "analyze", set()),
        (dw.fit, _keyword_types.FitOptions, "fit", set()),
        (dw.movie, _keyword_types.MovieOptions, "movie", {"output"}),
        (dw.export, _keyword_types.ExportOptions, "export", {"output"}),
        (dw.field, _keyword_types.FieldOptions, "field", {"time"}),
        (dw.plot, _keyword_types.PlotOptions, "plot", {"panels"}),
    ]
    for function, types, command, of_the_shell in offered:
        flags = {
            flag["name"]: flag for flag in _messages.VOCABULARY[command] if flag["name"] not in of_the_shell
        }
        assert flags.keys() == types.__annotations__.keys() <= inspect.signature(function).parameters.keys()
        for name, annotation in types.__annotations__.items():
            assert f"\n{name} : " in function.__doc__
            assert (annotation is bool) == (flags[name]["value_name"] == ""), name
            if typing.get_origin(annotation) is typing.Literal:
                assert "|".join(typing.get_args(annotation)) == flags[name]["value_name"]
    assert "Diffusivity of the chemical [unit: R²/T] [default: 0.01]" in dw.simulate.__doc__


def test_every_released_name_is_still_offered():
    offered = {name: getattr(dw, name) for name in dw.__all__}
    offered |= {f"theory.{name}": getattr(dw.theory, name) for name in dw.theory.__all__}
    for kind in (dw.Analysis, dw.Fit):
        offered |= {f"{kind.__name__}.{name}": getattr(kind, name) for name in dir(kind) if name[0] != "_"}
    lines = set(offered)
    for name, item in offered.items():
        if inspect.isfunction(item):
            parameters = inspect.signature(item).parameters.values()
            lines |= {
                f"{name}: {own.name}"
                for own in parameters
                if own.kind != own.KEYWORD_ONLY or own.name in ("progress", "panel")
            }
    released = (ROOT / "tests/fixtures/released_python.txt").read_text().splitlines()
    assert sorted(lines) == released, "a released name must stay, and a new one is added to that list"


def test_ctrl_c_stops_the_work_and_leaves_the_interpreter_usable(tmp_path):
    # The timer's thread runs only if the GIL is free.
    code = f"""
import glob, os, signal, threading, time, numpy, xarray, dropwake
long = dropwake.simulate(backend="cpu", trajectories=1, duration=300)
# A view of one path, which repeats it at no cost in memory.
many = numpy.broadcast_to(long.position, (6001, 10**6, 2))
many = xarray.Dataset({{"position": (long.position.dims, many)}}, {{"time": long.time}})
works = (lambda: dropwake.simulate({ENDLESS}), lambda: dropwake.analyze(many), lambda: dropwake.run("run.h5", {ENDLESS}))
def interrupt(writes):
    # A long run first times the implicit scheme, and has nothing to resume until it has begun its file.
    while writes and not any(map(os.path.getsize, glob.glob("run.h5.partial/*.draft*"))):
        time.sleep(0.01)
    time.sleep(0.7)
    os.kill(os.getpid(), signal.SIGINT)
for work in works:
    threading.Thread(target=interrupt, args=(work is works[2],), daemon=True).start()
    try:
        work()
    except KeyboardInterrupt as stopped:
        print(stopped, dropwake.simulate(backend="cpu", trajectories=2, duration=1).sizes["time"])
"""
    lines = python(code, tmp_path).stdout.splitlines()
    assert [line.split()[-1] for line in lines] == ["21"] * 3 and "resume" in lines[2]
    assert list((tmp_path / "run.h5.partial").glob("*.state"))


def test_a_terminal_gets_a_progress_bar_and_a_pipe_gets_none(tmp_path):
    code = f"""
import signal, dropwake
signal.signal(signal.SIGALRM, lambda *_: exit())
signal.alarm(2)
dropwake.simulate({ENDLESS})
"""
    ours, theirs = pty.openpty()
    python(code, tmp_path, stderr=theirs)
    os.set_blocking(ours, False)
    said = os.read(ours, 4096)
    assert b"so far" in said and b"4,096 paths" in said and b"give `trajectories`" in said
    assert python(code, tmp_path).stderr == ""


@pytest.mark.parametrize("backend", ["cpu", "gpu"])
def test_threads_get_their_own_results(backend):
    def path(seed):
        return dw.simulate(seed=seed, **TINY | {"backend": backend}).position.values.tobytes()

    in_turn = list(map(path, range(8)))
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(path, range(8))) == in_turn


def test_a_forked_process_works_or_says_why_not(tmp_path):
    code = """
import multiprocessing, numpy, dropwake
def work(name):
    settings = dict(mu=numpy.linspace(0.1, 1, 600), trajectories=1, duration=0.5, seed=1)
    dropwake.run(name, **settings)
    run = dropwake.simulate(**settings)
    assert run.position.equals(dropwake.open(name).position)
    return dropwake.analyze(run.isel(droplet=slice(3))).groups
def on_gpu(_):
    try:
        return dropwake.simulate(backend="gpu", trajectories=2, duration=0.1).attrs["backend"]
    except RuntimeError as error:
        return str(error)
def forked(function, *arguments):
    with multiprocessing.get_context("fork").Pool(2) as pool:
        return pool.map(function, arguments)
assert [work("a.h5")] * 2 == forked(work, "b.h5", "c.h5")
print(*forked(on_gpu, 0), on_gpu(0), *forked(on_gpu, 0), sep="\\n")
"""
    before, own, after = python(code, tmp_path).stdout.splitlines()
    assert (before, own) == ("gpu", "gpu") and "spawn" in after


@pytest.mark.parametrize("order", ["dropwake, h5py, netCDF4", "netCDF4, h5py, dropwake"])
def test_it_needs_no_system_hdf5_or_matplotlib_and_works_beside_other_readers(tmp_path, order):
    code = f"""
import sys
sys.modules["matplotlib"] = None
import {order}
dropwake.run("run.h5", backend="cpu", trajectories=2)
with h5py.File("run.h5") as first, netCDF4.Dataset("run.h5") as second:
    assert first["position"][9, 1, 0] == second["position"][9, 1, 0] == dropwake.open("run.h5").position[9, 1, 0]
try:
    dropwake.analyze("run.h5").plot()
except ImportError as error:
    print(error, *(line for line in open("/proc/self/maps") if "libhdf5" in line and "site-packages" not in line))
"""
    assert python(code, tmp_path).stdout.endswith("pip install matplotlib\n")


def test_the_wheel_brings_the_command(tmp_path):
    command = Path(sys.executable).with_name("dropwake")

    def status(words):
        return subprocess.run(
            [command, *words.split()], cwd=tmp_path, capture_output=True, check=False
        ).returncode

    assert [status("run --trajectories 2 -o run.h5"), status("run --mu -1"), status("nothing")] == [0, 2, 2]
    assert status("slurm --shards 2 -o array.h5") == 0
    assert str(command) in (tmp_path / "array.slurm/array.sh").read_text()


@pytest.mark.parametrize(
    ("name", "conclusion"),
    [
        # The made-up droplets swim at 120 µm/s without noise, which changes that by a few per cent.
        (
            "measured-tracks",
            "assert result.estimates.tracks[0] == 40 and 116 < result.estimates.speed_fit[0] < 124",
        ),
        (
            "mutual-information",
            "(own, error), (abp, _) = curves.values(); assert own[0] > abp[0] + 4 * error[0]",
        ),
    ],
)
def test_the_notebooks_run(tmp_path, name, conclusion):
    notebook = nbformat.read(ROOT / f"python/notebooks/{name}.ipynb", as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell(conclusion))
    nbclient.execute(notebook, cwd=str(tmp_path), timeout=300)
    assert any(
        "image/png" in output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])
    )
