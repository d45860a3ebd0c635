"""The report, as headless Chromium lays it out and runs it."""

import html
import json
import os
import re
import shlex
import shutil
import subprocess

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
    links: all("[href], [src]").map((tag) => tag.getAttribute("href") ?? tag.getAttribute("src"))
      .filter((link) => !link.startsWith("data:")).concat(violations),
    injected: all("img, b").length + (window.injected ?? 0),
    text: document.body.innerText,
  };
  document.body.innerHTML = "<output></output>";
  document.querySelector("output").textContent = JSON.stringify(seen);
}, 1100);
</script>"""


def browse(page):
    names = ("chromium", "chromium-browser", "google-chrome")
    browser = next(filter(None, map(shutil.which, names)), None)
    assert browser, "install Chromium"
    probed = page.with_name("probed.html")
    probed.write_text(page.read_text(encoding="utf-8") + PROBE, encoding="utf-8")
    flags = shlex.split(
        "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
        "--disable-component-update --disable-sync --window-size=1300,900 "
        "--virtual-time-budget=5000 --dump-dom"
    )
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    command = [browser, *flags, f"--user-data-dir={page.parent / 'profile'}", probed.as_uri()]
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
    assert list(figures) == ["paths", "sweep", "msd", "ocf", "caging"]
    lines = {"ballistic, V²t²", "ABP, the paper's τ", "ABP, calibrated τ", "lag (T)", "MSD (R²)"}
    assert lines <= set(figures["msd"]["text"]) and figures["msd"]["bands"] >= 3
    assert "caged" in figures["paths"]["text"] and "exp(−lag/τ), fitted" in figures["ocf"]["text"]
    assert "force error" in seen["text"] and "seed = 1" in seen["text"]


def test_a_grid_run_shows_its_field_and_plays_its_snapshots(tmp_path):
    flags = "--model grid --mu 1 --nu 7 --droplets 3 --duration 5 --trajectories 4"
    seen = report_of(f"{flags} --save-field 0.25", tmp_path)
    first, played, dragged = seen["frames"]
    assert first == [0] and len(played) == 1 and 0 < played[0] < 20 and dragged == [20]
    assert seen["images"][0] == 41

    (tmp_path / "plain").mkdir()
    seen = report_of(flags, tmp_path / "plain")
    assert seen["images"][0] > 0 and seen["frames"] == [[], [], []]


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
