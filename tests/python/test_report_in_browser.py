"""The report, as headless Chromium lays it out and runs it."""

import html
import json
import os
import re
import shlex
import shutil
import subprocess
import threading
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pandas as pd
from shell import ROOT, shell

# Appended to a copy of the page. It reports what a reader would see after a second.
PROBE = """<script>
const violations = [];
addEventListener("securitypolicyviolation", (event) => violations.push(event.blockedURI));
const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const shownFrames = () => all(".frame").flatMap((frame, at) => (frame.offsetHeight ? [at] : []));
const first = shownFrames();
const sticksOut = (text) => {
  const box = text.getBoundingClientRect(), figure = text.ownerSVGElement.getBoundingClientRect();
  return box.left < figure.left - 1 || box.right > figure.right + 1
    || box.bottom > figure.bottom + 1;
};
setTimeout(async () => {
  const played = shownFrames();
  for (const slider of all("input")) {
    slider.value = slider.max;
    slider.dispatchEvent(new Event("input"));
  }
  const load = (image) => new Promise((done) => {
    const copy = new Image();
    copy.onload = copy.onerror = () => done(copy.naturalWidth);
    copy.src = image.getAttribute("href");
  });
  const describe = (figure) => ({
    height: figure.querySelector("svg").getBoundingClientRect().height,
    bands: all(".band", figure).length,
    text: all("text", figure).map((text) => text.textContent),
  });
  const seen = {
    figures: Object.fromEntries(all("figure[id]").map((figure) => [figure.id, describe(figure)])),
    clipped: all("figure[id] text").filter(sticksOut).map((text) => text.textContent),
    overflows: document.documentElement.scrollWidth > innerWidth,
    images: await Promise.all(all("#field image").map(load)),
    frames: [first, played, shownFrames()],
    player: all(".frame:not([hidden])").map((frame) => [frame.naturalWidth, frame.offsetWidth]),
    links: all("[href], [src]").map((tag) => tag.getAttribute("href") ?? tag.getAttribute("src"))
      .filter((link) => !link.startsWith("data:")).concat(violations),
    injected: all("img:not(.frame), b").length + (window.injected ?? 0),
    text: document.body.innerText,
  };
  document.body.innerHTML = "<output></output>";
  document.querySelector("output").textContent = JSON.stringify(seen);
}, 1100);
</script>"""


@contextmanager
def served(folder):
    """The folder's address on loopback. Ubuntu's Chromium is a snap, which cannot see /tmp."""
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def browse(page):
    names = ("chromium", "chromium-browser", "google-chrome")
    browser = next(filter(None, map(shutil.which, names)), None)
    assert browser, "install Chromium"
    probed = page.with_name("probed.html")
    probed.write_text(page.read_text(encoding="utf-8") + PROBE, encoding="utf-8")
    flags = shlex.split(
        "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
        "--disable-component-update --disable-sync --window-size=1300,900 "
        "--no-proxy-server --virtual-time-budget=5000 --dump-dom"
    )
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    flags.append(f"--user-data-dir={page.parent / 'profile'}")
    with served(page.parent) as address:
        command = [browser, *flags, f"{address}/{probed.name}"]
        dom = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=True)
    seen = json.loads(html.unescape(re.search(r"<output>({.*})</output>", dom.stdout)[1]))
    assert seen["links"] == [] and seen["clipped"] == [] and not seen["overflows"]
    assert all(figure["height"] > 250 for figure in seen["figures"].values())
    assert "NaN" not in seen["text"]
    return seen


def report_of(flags, folder):
    shell(f"dropwake run --backend cpu --seed 1 --dt 0.005 {flags} -o run.h5", folder)
    shell("dropwake analyze run.h5 --report page.html", folder)
    return browse(folder / "page.html")


def test_a_sweep_shows_every_figure_and_its_settings(tmp_path):
    seen = report_of("--mu 0.01,0.1,1 --trajectories 100", tmp_path)
    figures = seen["figures"]
    assert list(figures) == [
        "sweep",
        "msd",
        "ocf",
        "encounters",
        "caging",
        "displacements",
        "velocity",
        "paths",
    ]
    lines = {"ballistic, V²t²", "ABP, uncalibrated τ", "ABP, calibrated τ", "lag (T)", "MSD (R²)"}
    assert lines <= set(figures["msd"]["text"]) and figures["msd"]["bands"] >= 3
    assert "exp(−lag/τ), fitted" in figures["ocf"]["text"]
    assert "control with no memory" in figures["encounters"]["text"]
    assert seen["text"].index("The diffusivity") < seen["text"].index("Trends")
    assert "diffusivity (R²/T)" in seen["text"] and "share their noise" in seen["text"]
    assert "force error" in seen["text"] and "seed = 1" in seen["text"]
    # The movie is at least as wide as a panel, and is not stretched.
    pixels, shown = seen["player"][0]
    assert 440 <= shown <= pixels


def test_a_grid_run_shows_its_field_and_plays_its_snapshots(tmp_path):
    flags = "--model grid --mu 1 --nu 7 --droplets 3 --duration 5 --trajectories 4"
    seen = report_of(f"{flags} --save-field 0.2", tmp_path)
    first, played, dragged = seen["frames"]
    # The movie opens halfway, since a figure shows its last frame.
    assert first == [13] and len(played) == 1 and played != first and dragged == [25]
    assert "ABP" not in seen["text"] and "diffusivity (" not in seen["text"]
    assert seen["images"][0] == 41 and "g(r)" in seen["figures"]["crowd"]["text"]

    (tmp_path / "plain").mkdir()
    seen = report_of(flags, tmp_path / "plain")
    assert seen["images"][0] > 0 and seen["frames"][0] == [17]


def test_a_hover_shows_its_height_over_the_wall_and_nothing_of_swimming(tmp_path):
    flags = "--mu 20 --nu 1 --epsilon 0 --wall --gravity 0.8,2.2 --start 0,2 --trajectories 1"
    figures = report_of(flags, tmp_path)["figures"]
    assert list(figures) == ["height"]
    assert {"wall", "theory, at rest", "height (R)"} <= set(figures["height"]["text"])


def test_a_comparison_draws_all_of_six_points(tmp_path):
    mus = ["0.01", "0.03", "0.1", "0.3", "1", "3"]
    flags = f"--mu {','.join(mus)} --trajectories 16 --save-every 0.02 --dt 0.005"
    shell(f"dropwake run --backend cpu --seed 1 {flags} -o run.h5", tmp_path)
    tracks = shlex.quote(str(ROOT / "data/synthetic-tracks.csv"))
    flags = "--frame-time 0.04 --radius 15.4 --compare run.h5 --report page.html"
    shell(f"dropwake analyze {tracks} {flags}", tmp_path)
    figures = browse(tmp_path / "page.html")["figures"]
    assert {f"model, μ = {mu}" for mu in mus} <= set(figures["msd"]["text"])
    assert {"turns back", "crosses"} & set(figures["paths"]["text"])
    assert next(iter(figures)) == "msd" and "quality" in figures


def test_names_from_a_table_stay_text(tmp_path):
    title = "=1+1</title><script>injected=1</script>"
    tracks = pd.read_csv(ROOT / "data/synthetic-tracks.csv", comment="#")
    tracks["particle"] = "@<img src=x>" + tracks.particle.astype(str)
    tracks = tracks.rename(columns={"x": "x (<b>)", "y": "y (<b>)"})
    (tmp_path / "=<b>.csv").write_text(f"{title}\n{tracks.to_csv(index=False)}")
    shell("dropwake analyze '=<b>.csv' --report page.html --csv out --figures out", tmp_path)

    seen = browse(tmp_path / "page.html")
    assert seen["injected"] == 0 and title in seen["text"]
    assert any("@<img src=x>" in text for text in seen["figures"]["paths"]["text"])
    assert pd.read_csv(tmp_path / "out/estimates.csv").name[0] == "'=<b>.csv"
    assert pd.read_csv(tmp_path / "out/paths.csv").series.str.startswith("'@").all()


def test_the_picture_of_quality_marks_what_was_flagged(tmp_path):
    tracks = pd.read_csv(ROOT / "data/synthetic-tracks.csv", comment="#")
    tracks.loc[50, ["x", "y"]] = 0
    tracks.loc[tracks.particle == tracks.particle.max(), ["x", "y"]] = [4000.5, 5000.5]
    tracks.to_csv(tmp_path / "dirty.csv")
    shell("dropwake analyze dirty.csv --report page.html", tmp_path)
    seen = browse(tmp_path / "page.html")
    assert {"placeholders", "tracks that do not move"} <= set(seen["figures"]["quality"]["text"])
    assert "line 52" in seen["text"] and "--drop-immobile" in seen["text"]
