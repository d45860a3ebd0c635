"""Movies, as Pillow and ffmpeg decode them."""

import os
import pickle
import subprocess

import dropwake as dw
import numpy as np
import pytest
from PIL import Image, ImageSequence
from shell import ROOT

RUN = {"backend": "cpu", "seed": 1, "trajectories": 2}
SIZE = 240


def pictures(path):
    with Image.open(path) as movie:
        return np.array([np.array(frame.convert("RGB")) for frame in ImageSequence.Iterator(movie)], int)


def droplet_pixels(picture):
    return np.argwhere((picture[:SIZE, :, 0] > 220) & (picture[:SIZE, :, 2] < 90))


def test_a_droplet_in_a_box_is_drawn_where_it_is_over_its_field(tmp_path):
    settings = {"model": "grid", "mu": 1, "nu": 7, "box": 20, "duration": 2, "initial_gradient": (0.2, 0)}
    saved, plain = dw.simulate(**RUN, **settings, save_field=0.1), dw.simulate(**RUN, **settings)
    movies = {}
    for origin, run in {"snapshots": saved, "paths": plain}.items():
        filmed = dw.movie(run, tmp_path / f"{origin}.gif", index=1, size=SIZE, frames=21)
        assert filmed["field"] == origin and filmed["frames"] == 21
        movies[origin] = pictures(tmp_path / f"{origin}.gif")
    for picture, place in zip(movies["paths"], plain.position[::2, 1].values, strict=True):
        row, column = droplet_pixels(picture).mean(0) + 0.5
        if abs(place).max() < 9:
            np.testing.assert_allclose([column / 12 - 10, 10 - row / 12], place, atol=0.1)
    # The palette's neighbouring colours differ by about 3.
    assert np.abs(movies["paths"] - movies["snapshots"]).mean() < 2


@pytest.mark.parametrize("model", [{"mu": 0.1}, {"model": "abp", "tau": 2}, {"wall": True, "start": (0, 2)}])
def test_the_view_follows_a_lone_droplet_with_a_clock_and_a_scale_bar(model, tmp_path):
    run = dw.simulate(**RUN, **model, duration=60)
    filmed = dw.movie(run, tmp_path / "movie.gif", size=SIZE, frames=30, view=60)
    movie = pictures(tmp_path / "movie.gif")
    assert filmed["field"] == (None if "tau" in model else "paths") and abs(run.position[:, 0]).max() > 60
    # The view shows little of a wall, so a droplet on it is near the lower edge.
    reach = [0.45 if "wall" in model else 0.32, 0.32]
    assert all((abs(droplet_pixels(picture).mean(0) / SIZE - 0.5) < reach).all() for picture in movie)
    strips = movie[:, SIZE:].sum(-1) > 400
    assert len({strip.tobytes() for strip in strips}) == len(movie)
    # Ten radii, of the sixty in the view.
    assert strips[0, 6, -44:-4].all() and not strips[0, 6, -46:-44].any()
    is_coloured = np.ptp(movie[:, SIZE:], axis=-1) > 40
    assert is_coloured.any() == ("tau" not in model) and (is_coloured == is_coloured[0]).all()


def test_a_hovering_droplet_fills_the_view_and_its_wall_does_not(tmp_path):
    run = dw.simulate(ROOT / "data/hover.toml", backend="cpu", duration=20)
    filmed = dw.movie(run, tmp_path / "movie.gif", gravity=1.4, size=SIZE, frames=3)
    last = pictures(tmp_path / "movie.gif")[-1]
    is_wall = (np.abs(last[:SIZE] - 128) < 4).all(-1)
    assert filmed["point"] == "gravity = 1.4" and 0.03 < is_wall.mean() < 0.1
    assert np.ptp(droplet_pixels(last)[:, 1]) > SIZE / 10
    assert filmed._repr_html_().startswith("<img") and pickle.loads(pickle.dumps(filmed)) == filmed


def test_a_point_is_chosen_by_the_value_that_a_figure_shows(tmp_path):
    run = dw.simulate(**RUN, mu="log:0.01:0.1:3", speed=[3, 6], duration=1)
    film = {"size": SIZE, "frames": 2, "overwrite": True}
    chosen = dw.movie(run, tmp_path / "a.gif", mu=0.0316, speed=6, index=1, **film)
    assert chosen["point"] == "mu = 0.0316228, speed = 6"
    dw.movie(run, tmp_path / "b.gif", index=7, **film)
    assert (tmp_path / "a.gif").read_bytes() == (tmp_path / "b.gif").read_bytes()
    assert chosen["warnings"] == []
    with pytest.warns(dw.DropwakeWarning, match="first of 6 points.*speed=6"):
        dw.movie(run, tmp_path / "a.gif", **film)
    for wrong, words in [({"mu": 0.03}, "0.01, 0.03162, 0.1"), ({"tau": 1}, "no such parameter")]:
        with pytest.raises(ValueError, match=words):
            dw.movie(run, tmp_path / "a.gif", **wrong, **film)


def test_a_wide_arena_makes_a_wide_movie(tmp_path):
    run = dw.simulate(**RUN, arena="rect(-20,-4,20,4)", mu=1, duration=1)
    filmed = dw.movie(run, tmp_path / "movie.gif", size=SIZE, frames=2)
    assert (
        pictures(tmp_path / "movie.gif").shape[1:3] == (filmed["height"], SIZE)
        and filmed["height"] < SIZE / 2
    )


def test_frames_too_far_apart_give_no_field(tmp_path):
    with pytest.warns(dw.DropwakeWarning, match="`save_every`"):
        assert dw.movie(dw.simulate(**RUN, save_every=2), tmp_path / "movie.gif")["field"] is None
    with pytest.raises(ValueError, match="one run"):
        dw.movie(np.zeros((5, 2, 2)), tmp_path / "table.gif")


def test_an_mp4_shows_what_the_gif_does_under_any_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "-a:b $(c)").mkdir()
    run = dw.simulate(**RUN, duration=5)
    for name in ("movie.gif", "-a:b $(c)/movie.mp4"):
        filmed = dw.movie(run, name, size=SIZE - 1, frames=12)
    source = ["-v", "error", "-i", tmp_path / name]
    probe = ["ffprobe", *source, "-show_entries", "stream=width,height,r_frame_rate", "-of", "csv=p=0"]
    assert subprocess.check_output(probe, text=True).strip() == f"{filmed['width']},{filmed['height']},25/1"
    raw = subprocess.check_output(["ffmpeg", *source, "-f", "rawvideo", "-pix_fmt", "rgb24", "-"])
    decoded = np.frombuffer(raw, np.uint8).reshape(12, -1, SIZE, 3)
    # Both are lossy, by a few levels of 255.
    assert np.abs(decoded - pictures("movie.gif")).mean() < 6


def test_a_failing_ffmpeg_is_quoted_and_leaves_no_file(tmp_path, monkeypatch):
    (tmp_path / "ffmpeg").write_text("#!/bin/sh\necho no encoder >&2\nexit 1\n")
    (tmp_path / "ffmpeg").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(RuntimeError, match="no encoder"):
        dw.movie(dw.simulate(**RUN, duration=1), tmp_path / "movie.mp4")
    assert os.listdir(tmp_path) == ["ffmpeg"]
