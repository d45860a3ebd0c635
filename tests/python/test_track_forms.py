"""The same tracks in any form give the same result, and what cannot be read is named."""

import gzip
import io
import json
import pickle
import resource
import shlex
import sqlite3
import struct
import subprocess
import zipfile
import zlib

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
import track_forms
import xlwt
from shell import BINARY
from swimmers import spots, swim, with_gaps


def some_tracks(seed):
    """Multiples of 1/64, which every form holds exactly."""
    random = np.random.default_rng(seed)
    positions = swim(random, int(random.integers(30, 80)), int(random.integers(2, 7)))
    return np.round(64 * with_gaps(random, positions, 0.05 * seed)) / 64


def attempt(words, folder):
    """Under a cap of 1 GiB on its memory."""
    return subprocess.run(
        [BINARY, "analyze", *shlex.split(words)],
        cwd=folder,
        capture_output=True,
        text=True,
        check=False,
        env={"RAYON_NUM_THREADS": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (1 << 30, 1 << 30)),
    )


def refusal(words, folder):
    done = attempt(words, folder)
    assert done.returncode == 2 and done.stdout == "", done.stderr
    return done.stderr


@pytest.mark.parametrize("form", track_forms.FORMS)
def test_every_form_gives_the_result_of_a_plain_table(dropwake, tmp_path, form):
    for seed in range(4):
        positions = some_tracks(seed)
        spots(positions).to_csv(tmp_path / "plain.csv")
        # With no ending, only the content can tell the form.
        flags = track_forms.FORMS[form](positions, tmp_path / f"saved{seed}") or ""
        plain, saved = (
            json.loads(dropwake(f"analyze {words} --json").stdout)["groups"][0]
            for words in ("plain.csv", f"saved{seed} {flags}")
        )
        assert {**saved, "name": ""} == {**plain, "name": ""}


@pytest.mark.parametrize(
    "form",
    ["xlsx", "xls", "ods", "sleap", "trackmate_project", "matlab_matrix", "matlab_compressed_array", "npy"],
)
def test_a_damaged_file_gives_a_result_or_a_refusal(tmp_path, form):
    flags = track_forms.FORMS[form](some_tracks(1)[:20, :2], tmp_path / "sound") or ""
    sound, random = (tmp_path / "sound").read_bytes(), np.random.default_rng(1)
    for attempt_number in range(60):
        damaged = bytearray(sound[: random.integers(1, len(sound))] if attempt_number < 10 else sound)
        for place in (len(damaged) * random.random(3) ** 3).astype(int):
            damaged[place] = random.integers(256)
        (tmp_path / "damaged").write_bytes(damaged)
        done = attempt(f"damaged {flags}", tmp_path)
        assert done.returncode in (0, 2) and "panic" not in done.stderr, done.stderr


def test_a_choice_that_is_needed_lists_what_there_is(tmp_path):
    for form, words in (
        ("xlsx_wide_with_dates", "other, Run 2 with --sheet"),
        ("matlab_compressed_array", "swimmers"),
        ("deeplabcut", "--body-part. There are snout, tail"),
        ("sleap", "--body-part. There are head, thorax"),
        ("matlab_matrix", "--columns"),
    ):
        track_forms.FORMS[form](some_tracks(0), tmp_path / form)
        assert words in refusal(form, tmp_path)


def test_files_that_cannot_be_pooled_are_named(tmp_path):
    table = spots(some_tracks(0))
    table.to_csv(tmp_path / "frames.csv")
    for name, step in (("fast", 0.1), ("slow", 0.2)):
        table.assign(t=step * table.frame).to_csv(tmp_path / f"{name}.csv")
    assert "0.1 and 0.2 apart" in refusal("fast.csv slow.csv", tmp_path)
    assert "count twice" in refusal("fast.csv ./fast.csv", tmp_path)
    assert "frames.csv and fast.csv" in refusal("frames.csv fast.csv", tmp_path)
    assert "is an input" in refusal(". --report fast.csv --overwrite", tmp_path)


def test_a_form_that_is_not_read_is_named_with_its_way_out(tmp_path):
    np.save(tmp_path / "dict.npy", {"trajectories": some_tracks(0)})
    np.save(tmp_path / "cube.npy", np.ones((4, 4, 4)))
    np.savez(tmp_path / "both.npz", a=some_tracks(0))
    scipy.io.savemat(tmp_path / "struct.mat", {"tracks": {"x": [1, 2]}})
    (tmp_path / "table.gz").write_bytes(gzip.compress(b"x,y\n1,2\n"))
    (tmp_path / "table.pkl").write_bytes(pickle.dumps([1]))
    (tmp_path / "icy.xml").write_text("<?xml version='1.0'?><root><roi/></root>")
    (tmp_path / "lone.csv").write_text("ID,frame,x,y\n1,0,0,0\n2,1,1,1\n")
    sqlite3.connect(tmp_path / "tracking.db").execute("create table tracking (x)").connection.close()
    with h5py.File(tmp_path / "dlc.h5", "w") as file:
        file.create_group("df_with_missing").attrs["pandas_type"] = "frame_table"
    for name, words in {
        "dict.npy": "allow_pickle",
        "cube.npy": "[4, 4, 4]",
        "both.npz": "numpy.save",
        "struct.mat": "writetable",
        "table.gz": "unpack",
        "table.pkl": "to_csv",
        "icy.xml": "<root>",
        "lone.csv": "no track has two points",
        "tracking.db": "SQLite",
        "dlc.h5": "read_hdf",
    }.items():
        assert words in refusal(name, tmp_path)


def rezipped(path, part, change):
    old = zipfile.ZipFile(io.BytesIO(path.read_bytes()))
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name.endswith(part) else old.read(name))


def test_a_small_file_that_stands_for_too_much_is_refused(tmp_path):
    positions = some_tracks(0)
    track_forms.xlsx(positions, tmp_path / "padded")
    rezipped(tmp_path / "padded", "sheet2.xml", lambda xml: xml.replace(b"<row", b" " * 10**8 + b"<row", 1))
    track_forms.ods(positions, tmp_path / "repeated")
    repeated = b'<table:table-row table:number-rows-repeated="999999">'
    rezipped(tmp_path / "repeated", "content.xml", lambda xml: xml.replace(b"<table:table-row>", repeated))
    with h5py.File(tmp_path / "sparse", "w") as file:
        file.create_dataset("trajectories", (10**7, 1000, 2), float, chunks=(100, 1, 2))
    with (tmp_path / "promised").open("wb") as file:
        np.lib.format.write_array_header_1_0(
            file, {"descr": "<f8", "fortran_order": False, "shape": (10**9, 4)}
        )
    scipy.io.savemat(tmp_path / "zeros", {"tr": np.zeros((77, 4))}, appendmat=False)
    plain = (tmp_path / "zeros").read_bytes()
    packed = zlib.compress(plain[128:].replace(struct.pack("<ii", 77, 4), struct.pack("<ii", 10**9, 4)))
    (tmp_path / "zeros").write_bytes(plain[:128] + struct.pack("<ii", 15, len(packed)) + packed)
    with h5py.File(tmp_path / "poses", "w") as file:
        file.create_dataset("tracks", (1000, 2, 1, 10**7), float, chunks=(1, 2, 1, 100))
        file["node_names"] = ["head"]
    for name in ("padded", "repeated", "sparse", "promised", "zeros", "poses"):
        assert "limit" in refusal(name, tmp_path)
    (tmp_path / "nested").write_text("<Tracks>" + "<a>" * 10**6)
    assert "nested" in refusal("nested", tmp_path)


def test_a_track_that_splits_is_cut_there(dropwake, tmp_path):
    places = [(0, 0), (1, 1), (2, 2), (3, 3), (2, -2), (3, -3), (0, 9), (1, 9)]
    spot = '<Spot ID="{}" FRAME="{}" POSITION_X="{}" POSITION_Y="0.5"/>'.format
    links = '<Track TRACK_ID="{}">{}</Track>'.format
    edge = '<Edge SPOT_SOURCE_ID="{}" SPOT_TARGET_ID="{}"/>'.format
    (tmp_path / "project.xml").write_text(
        "<TrackMate>"
        + "".join(spot(number, *place) for number, place in enumerate(places))
        + links(0, "".join(edge(*ends) for ends in [(4, 5), (1, 2), (0, 1), (1, 4), (2, 3)]))
        + links(1, edge(6, 7))
        + '<FilteredTracks><TrackID TRACK_ID="0"/></FilteredTracks></TrackMate>'
    )
    result = json.loads(dropwake("analyze project.xml --json").stdout)
    assert (result["groups"][0]["tracks"], result["groups"][0]["msd"]) == (3, [1])
    assert "split or merge: 1" in str(result["warnings"]) and "filters hide: 1" in str(result["warnings"])


def test_a_wide_table_loses_nothing_silently(tmp_path):
    table = track_forms.wide(some_tracks(0)[:, [0, 1, 0, 1]], "{}{}".format).rename_axis("t")
    table.assign(y2=np.nan).drop(columns="y3").to_csv(tmp_path / "short.csv")
    said = attempt("short.csv", tmp_path).stderr
    assert "no pair of x and y: x3" in said and "tracks with no position: 1" in said
    table.rename(index={3: "#DIV/0!"}).to_csv(tmp_path / "error.csv")
    assert "line 5" in refusal("error.csv", tmp_path)


def measured(words, folder):
    """The estimates, and the account of quality."""
    done = attempt(f"{words} --json", folder)
    assert done.returncode == 0, done.stderr
    result = json.loads(done.stdout)
    return {**result["groups"][0], "name": ""}, result["quality"]


@pytest.mark.parametrize("axes", [None, ["frame", "track", "node", "xy"]])
def test_sleaps_low_scores_are_found_and_left_out(tmp_path, axes):
    positions = some_tracks(0)
    is_lost = np.random.default_rng(2).random(positions.shape[:2]) < 0.05
    spots(np.where(is_lost[..., None], np.nan, positions)).to_csv(tmp_path / "clean.csv")
    misplaced = positions + is_lost[..., None]
    flags = track_forms.sleap(misplaced, tmp_path / "poses.h5", np.where(is_lost, 0.1, 0.9), axes)
    findings = measured(f"poses.h5 {flags}", tmp_path)[1]["findings"]
    assert any(
        "of track fly0" in one["message"] and "--min-likelihood 0.5" in one["message"] for one in findings
    )
    group, quality = measured(f"poses.h5 {flags} --min-likelihood 0.5", tmp_path)
    assert group == measured("clean.csv", tmp_path)[0] and quality["findings"] == []


@pytest.mark.parametrize("kind", ["int8", "int32", "uint32", "int64", "float32"])
def test_a_matlab_matrix_of_any_class_is_read(tmp_path, kind):
    rows = np.array([[1, frame, 3 * frame, 4 * frame] for frame in range(3)], dtype=kind)
    rows[:, 2:] = rows[:, 2:] if kind == "uint32" else -rows[:, 2:]
    scipy.io.savemat(tmp_path / "tracks.mat", {"tracks": rows})
    assert measured(f"tracks.mat {track_forms.MATRIX}", tmp_path)[0]["msd"] == [25, 100]


def test_a_spreadsheets_merged_ids_and_dates_are_read_and_its_bare_formulas_named(tmp_path):
    table = spots(some_tracks(0)[:15, :2])
    table.to_csv(tmp_path / "plain.csv")
    dated = table.assign(time=pd.Timestamp("2025-03-01") + pd.to_timedelta(table.frame, unit="s"))
    for name in ("merged.xlsx", "merged.ods"):
        dated.drop(columns="frame").set_index(["particle", "time"]).to_excel(tmp_path / name)
        assert measured(name, tmp_path)[0] == measured("plain.csv", tmp_path)[0]

    table.assign(x="=1+1").to_excel(tmp_path / "formulas.xlsx", engine="openpyxl")
    book = xlwt.Workbook()
    sheet = book.add_sheet("spots")
    for row, cells in enumerate([("x", "y"), (xlwt.Formula("1+1"), 1), (xlwt.Formula("2+2"), 2)]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save(tmp_path / "formulas.xls")
    for name in ("formulas.xlsx", "formulas.xls"):
        assert "line 2: column x has a formula" in refusal(name, tmp_path)


def test_damage_that_would_crash_hdf5_is_refused(tmp_path):
    flags = track_forms.sleap(some_tracks(0), tmp_path / "sound")
    sound = (tmp_path / "sound").read_bytes()
    heap = sound.index(b"GCOL")
    # The heap's size, and the number and size of its first string.
    for offset, byte in ((15, 1), (17, 9), (24, 200), (27, 1)):
        damaged = bytearray(sound)
        damaged[heap + offset] = byte
        (tmp_path / "damaged").write_bytes(damaged)
        assert "its names cannot be read" in refusal(f"damaged {flags}", tmp_path)
    with h5py.File(tmp_path / "sound") as file:
        *chunk, frames = file["tracks"].chunks
    stated, longer = (struct.pack("<5I", *chunk, length, 8) for length in (frames, 10**6))
    (tmp_path / "damaged").write_bytes(sound.replace(stated, longer))
    assert "a chunk is larger" in refusal(f"damaged {flags}", tmp_path)
