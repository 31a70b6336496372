import itertools
import json
import os
import shutil

import numpy as np
import pytest

import platoon_nodes

# The first has no window of its own to lay out for each page, and so takes far less time.
BROWSERS = (
    "chromium-headless-shell",
    "chromium",
    "chromium-browser",
    "google-chrome",
    "google-chrome-stable",
    "chrome",
)
FLAGS = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
).split()


@pytest.fixture(scope="session")
def record(tmp_path_factory):
    """Run a scenario in batch and open its folder, also where the run broke."""
    root, numbers = tmp_path_factory.mktemp("runs"), itertools.count()

    def record(scenario, overrides=(), *, name=None, **summary):
        folder = root / (name or f"run{next(numbers)}")
        try:
            platoon_nodes.run(scenario, engine="batch", out=folder, overrides=overrides)
        except platoon_nodes.RunError:
            assert folder.exists()
        path = folder / "summary.json"
        path.write_text(json.dumps(json.loads(path.read_text()) | summary))
        return platoon_nodes.load_run(folder)

    return record


@pytest.fixture(scope="session")
def spiked(record):
    """1000 followers, in whose trace one vehicle is 7.25 m ahead for a single step, at 33.35 s."""
    run = record("default", {"platoon.count": 1000, "duration": 120, "network.loss": 0.2})
    rows = np.memmap(run.folder / "trace.bin", "<f8", "r+").reshape(2401, -1, 1001)
    rows[667, run.fields.index("position_error"), 613] = 7.25
    rows[667, run.fields.index("gap"), 613] = 0.125
    rows.flush()
    return run


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api")
    executable = next(filter(None, map(shutil.which, BROWSERS)), None)
    if executable is None:
        pytest.skip("there is no Chromium or Chrome on PATH")
    flags = FLAGS + ["--no-sandbox"] * (os.geteuid() == 0)
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable, args=flags)


@pytest.fixture
def visit(browser):
    """Open a file offline. The test fails if the page logs an error or asks for anything else."""
    contexts, complaints = [], []

    def visit(path, **device):
        contexts.append(context := browser.new_context(offline=True, **device))
        context.set_default_timeout(120_000)
        page, address = context.new_page(), path.as_uri()
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.on("console", lambda line: line.type == "error" and complaints.append(line.text))
        page.on("request", lambda asked: asked.url == address or complaints.append(asked.url))
        page.goto(address)
        return page

    yield visit
    for context in contexts:
        context.close()
    assert not [text for text in complaints if not text.startswith(("data:", "blob:"))]
