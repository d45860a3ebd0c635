"""The manual's site builds with no warning, and works in headless Chromium from file:// with no network."""

import json
import os
import re
import shutil
import subprocess
import sys
import threading
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZipFile

from shell import ROOT

# Opens a page's search, and reports what a reader sees once it has results.
PROBE = """(async () => {
  const all = (selector) => [...document.querySelectorAll(selector)];
  const box = document.querySelector(".md-search__input");
  box.focus();
  box.value = "straightness";
  for (let tries = 0; tries < 600 && !all(".md-search-result__link").length; tries++) {
    box.dispatchEvent(new KeyboardEvent("keyup"));
    await new Promise((done) => setTimeout(done, 100));
  }
  await document.fonts.ready;
  const top = (part) => part.getBoundingClientRect().top;
  return {
    found: all(".md-search-result__link").map((link) => link.href),
    fonts: [...document.fonts].map((font) => font.status),
    fractions: all("mfrac").map(({ children: [above, below] }) => top(above) < top(below)),
  };
})()"""
LOADS_FROM_A_HOST = re.compile(
    r"""(\bsrc=|<link [^>]*href=|url\(|@import )(["']|&quot;)?(https?:)?//[^\s"')]*""",
)


@contextmanager
def chromium(profile):
    """A function that sends a DevTools command to a tab, and the list of all that the tab has sent back.

    --dump-dom would not do, since its virtual time does not wait for the search's worker.
    """
    names = ("chromium", "chromium-browser", "google-chrome")
    browser = next(filter(None, map(shutil.which, names)), None)
    assert browser, "install Chromium"
    flags = ["--headless", "--disable-gpu", "--remote-debugging-pipe", f"--user-data-dir={profile}"]
    flags += ["--window-size=1300,900", "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND"]
    flags += ["--no-sandbox"] if os.geteuid() == 0 else []
    # The pipe is descriptors 3 and 4.
    command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 >&2', "sh", browser, *flags]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        messages, tab = [], {}

        def wait_for(key, value):
            while True:
                messages.append(json.loads(b"".join(iter(lambda: process.stdout.read(1).strip(b"\0"), b""))))
                if messages[-1].get(key) == value:
                    return messages[-1]

        def call(method, until=None, **params):
            request = {"id": len(messages), "method": method, "params": params, **tab}
            process.stdin.write(json.dumps(request).encode() + b"\0")
            process.stdin.flush()
            result = wait_for("id", request["id"])["result"]
            return wait_for("method", until) if until else result

        deadline = threading.Timer(180, process.kill)
        deadline.start()
        try:
            target = call("Target.createTarget", url="about:blank")
            tab.update(call("Target.attachToTarget", flatten=True, **target))
            yield call, messages
        finally:
            # Chromium ends by itself when its pipe is closed.
            deadline.cancel()


def test_the_site_builds_and_works_offline():
    # In the checkout, because Ubuntu's Chromium is a snap, which cannot see /tmp.
    with TemporaryDirectory(prefix="site-", dir=ROOT, ignore_cleanup_errors=True) as scratch:
        site = Path(scratch, "site")
        subprocess.run([sys.executable, "-m", "mkdocs", "build", "--site-dir", site], cwd=ROOT, check=True)
        for file in [*site.rglob("*.html"), *site.rglob("*.css")]:
            assert not LOADS_FROM_A_HOST.search(file.read_text(encoding="utf-8")), file
        for page in site.rglob("*.html"):
            text = page.read_text(encoding="utf-8")
            assert page.name == "tour.html" or "$" not in re.sub(r"(?s)<(code|script).*?</\1>", "", text), (
                page
            )
        assert "data:image/png" in (site / "tour.html").read_text(encoding="utf-8")
        assert (site / "tour.ipynb").exists()
        with ZipFile(site / "examples.zip") as examples:
            assert "data/synthetic-tracks.csv" in examples.namelist()
        assert "examples.zip" in (site / "how-to/install.html").read_text(encoding="utf-8")

        with chromium(Path(scratch, "profile")) as (call, messages):
            for domain in ("Network", "Page", "Runtime"):
                call(f"{domain}.enable")
            for page in ("tour.html", "methods/model.html"):
                call("Page.navigate", url=(site / page).as_uri(), until="Page.loadEventFired")
            seen = call("Runtime.evaluate", expression=PROBE, awaitPromise=True, returnByValue=True)

    seen = seen["result"]["value"]
    assert any("methods/analysis.html" in link for link in seen["found"])
    assert seen["fonts"] == ["loaded"] and seen["fractions"] and all(seen["fractions"])
    requests = [each["params"]["request"]["url"] for each in messages if "request" in each.get("params", {})]
    assert requests and [url for url in requests if not url.startswith(("file:", "data:", "blob:"))] == []
    assert [each for each in messages if each.get("method") == "Runtime.exceptionThrown"] == []
