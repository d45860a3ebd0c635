"""`fit` in Python, against the command."""

import json
import math
import pickle

import dropwake as dw
import pandas as pd
import pytest


def test_a_table_a_data_frame_and_an_array_give_the_commands_fit(dropwake, tmp_path):
    run = dw.simulate(backend="cpu", mu=[1, 3], duration=12, save_every=0.1, trajectories=8, seed=1)
    seen = 20 * run.sel(mu=1).position.to_numpy()[30:].astype(float).round(3)
    rows = [(frame, track, *seen[frame, track]) for frame in range(len(seen)) for track in range(8)]
    table = pd.DataFrame(rows, columns=["frame", "particle", "x", "y"])
    table.to_csv(tmp_path / "tracks.csv", index=False)
    printed = json.loads(
        dropwake("fit tracks.csv --radius 20 --frame-time 0.04 --fix tracking_error=0 --json").stdout
    )
    for tracks in (table, seen):
        # They all start from one place.
        with pytest.warns(dw.DropwakeWarning, match="each other's trails"):
            result = dw.fit(tracks, radius=20, frame_time=0.04, fix={"tracking_error": 0})
        assert result.parameters == printed["parameters"] and result.physical == printed["physical"]
    assert (result.fit_p_value, result.memory_p_value) == (printed["fit_p_value"], printed["memory_p_value"])
    assert result.config == printed["config"] and "Is there memory?" in repr(result)
    assert {"memory", "fit", "quality"} <= set(pickle.loads(pickle.dumps(result)).figures)
    assert len(result.plot("fit")) == len(result.figures["fit"]) >= 3

    speed = dw.fit(run.sel(mu=3)).parameters["speed"]
    assert speed["low"] < 6 < speed["high"]
    with pytest.raises(ValueError, match="2 parameter points"):
        dw.fit(run)
    with pytest.raises(ValueError, match="radius"):
        dw.fit(table)


def test_the_response_of_a_crowd_needs_no_simulation():
    box = {"model": "grid", "stencil": "wide", "box": 70, "droplets": 12}
    run = dw.simulate(backend="cpu", mu=1, duration=25, save_every=0.1, trajectories=1, seed=1, **box)
    with pytest.warns(dw.DropwakeWarning, match="held within"):
        result = dw.fit(run, only="response", discard=5)
    # Three times the error of ln μ.
    assert abs(math.log(result.response["mu"]["value"])) < 0.36 and result.memory_p_value < 0.001
    assert math.isnan(result.fit_p_value) and (result.parameters, result.config) == ({}, "")
    assert len(result.plot("response")) == 2
