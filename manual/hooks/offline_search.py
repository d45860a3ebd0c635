"""Lets search work from file://, where a browser loads scripts but refuses to fetch data or a worker.

The theme's own plugin for this takes a script from another host.
"""

import json
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.plugins import event_priority

SCRIPT = "search/worker.js"
# The theme starts one worker, and a browser allows one that is made from text in memory.
WORKER_FROM_TEXT = """
if (location.protocol === "file:") {
  window.Worker = class extends Worker {
    constructor() {
      super(URL.createObjectURL(new Blob([%s], { type: "text/javascript" })));
    }
  };
}
"""


def on_config(config: MkDocsConfig) -> None:
    config.extra["polyfills"] = [SCRIPT]


# Last, when the search plugin has written its index.
@event_priority(-100)
def on_post_build(config: MkDocsConfig) -> None:
    site = Path(config.site_dir)
    (worker,) = site.glob("assets/javascripts/workers/search.*.js")
    (site / SCRIPT).write_text(WORKER_FROM_TEXT % json.dumps(worker.read_text("utf-8")), "utf-8")
    index = (site / "search/search_index.json").read_text("utf-8")
    (site / "search/search_index.js").write_text(f"var __index = {index}", "utf-8")
