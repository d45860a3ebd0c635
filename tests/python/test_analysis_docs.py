"""The pages on analysis run as they are written, and give what they say."""

import json
import shutil

import numpy as np
import pandas as pd
from shell import ROOT, code_blocks, shell


def test_the_recipes_agree_with_analyze(tmp_path, monkeypatch):
    shell("".join(code_blocks("how-to/other-tools.md", "sh")), tmp_path)
    monkeypatch.chdir(tmp_path)
    made = {}
    exec("".join(code_blocks("how-to/other-tools.md", "python")), made)  # noqa: S102

    groups = json.loads(shell("dropwake analyze run.h5 --msd origin --json", tmp_path))["groups"]
    for group in groups:
        theirs = made["msd_by_mu"].sel(mu=group["mu"]).sel(time=group["lag"], method="nearest")
        np.testing.assert_allclose(theirs, group["msd"], rtol=1e-10)
    np.testing.assert_allclose(made["tracks"].query("particle == 3")[["x", "y"]], made["path"][::2])

    shell("dropwake analyze tracks.csv --csv out", tmp_path)
    curves = pd.read_csv("out/curves.csv")
    np.testing.assert_allclose(made["trackpy_msd"].index[:10], curves.lag[:10])
    np.testing.assert_allclose(made["trackpy_msd"].to_numpy()[:10], curves.msd[:10], rtol=1e-8)


def test_the_walk_from_a_table_to_a_comparison(tmp_path):
    (tmp_path / "data").mkdir()
    shutil.copy(ROOT / "data/synthetic-tracks.csv", tmp_path / "data")
    steps = code_blocks("how-to/analyse-tracks.md", "sh")
    printed = shell("".join(steps), tmp_path)
    for quoted in code_blocks("how-to/analyse-tracks.md", "text"):
        assert quoted in printed

    last = steps[-1][steps[-1].index("dropwake analyze") :].rstrip()
    result = json.loads(shell(f"{last} --overwrite --json", tmp_path))
    assert not any("--save-every" in warning for warning in result["warnings"])
    # The values that the synthetic tracks were made with.
    units = result["model_units"]
    assert abs(units["speed"] - 6) < 3 * units["speed_error"]
    assert abs(units["time_scale"] - 0.4) < 3 * units["time_scale_error"]
    measured, model = result["groups"][0], result["comparison"][0]
    np.testing.assert_allclose(model["lag"][:20], measured["lag"][:20], rtol=0.01)
    # The drift's removal takes 4% off, and the noise that sets T is known to 3%.
    np.testing.assert_allclose(model["msd"][:10], measured["msd"][:10], rtol=0.1)
    assert "model, μ = 0.1" in (tmp_path / "comparison.html").read_text(encoding="utf-8")


def test_the_command_that_shows_the_two_taus(tmp_path):
    shell(next(block for block in code_blocks("methods/analysis.md", "sh") if "abp" in block), tmp_path)
    group = json.loads(shell("dropwake analyze abp.h5 --json", tmp_path))["groups"][0]
    assert 2.8 < group["tau_ocf"] / 2 < 3.1
    assert abs(group["tau_calibrated"] - 2) < 3.5 * group["tau_calibrated_error"]
