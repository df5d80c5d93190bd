"""The real server and a real browser. Every wait is for a condition."""

import csv
import io
import json
import os
import shutil
import signal
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from epiloom.app.server import free_port

PATIENCE = 600_000  # ms; an empty cache on a slow machine means minutes of compiling
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
CARELESS_SETTINGS = "[browser]\ngatherUsageStats = true\n[server]\naddress = 'localhost'\n"

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="needs chromium on the PATH")


@pytest.fixture
def served(tmp_path):
    """The process and its address, for a user who has never run Streamlit."""
    for name in ("home", "temporary", "work/.streamlit"):
        (tmp_path / name).mkdir(parents=True)
    (tmp_path / "work/.streamlit/config.toml").write_text(CARELESS_SETTINGS)
    port = free_port(0)
    with subprocess.Popen(
        [sys.executable, "-m", "epiloom", "serve", "--no-browser", "--port", str(port)],
        cwd=tmp_path / "work",
        env=os.environ | {"HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path / "temporary")},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            address = f"http://127.0.0.1:{port}"
            assert process.stdout.readline() == f"The workbench is at {address}\n"
            yield process, address
        finally:
            process.kill()


@pytest.fixture
def browsing(served):
    """A tab, and a list of all that goes wrong in it. It can reach only the workbench."""
    address, faults = served[1], []

    def refuse(route):
        faults.append(route.request.url)
        route.abort()

    with sync_playwright() as playwright:
        options = ["--disable-gpu", "--disable-background-networking"]
        browser = playwright.chromium.launch(
            executable_path=CHROMIUM, args=options, timeout=PATIENCE
        )
        tab = browser.new_page(viewport={"width": 1280, "height": 1400}, reduced_motion="reduce")
        tab.set_default_timeout(PATIENCE)
        tab.route(lambda url: not url.startswith(f"{address}/"), refuse)
        tab.on("console", lambda line: line.type == "error" and faults.append(line.text))
        tab.on("pageerror", lambda error: faults.append(str(error)))
        tab.on("dialog", lambda dialog: (faults.append("a dialog opened"), dialog.dismiss()))
        tab.goto(address)
        yield tab, faults
        browser.close()


def see(tab, text):
    """Wait for `text` and for the screen to be complete. An error ends the wait at once."""
    wanted, error = tab.get_by_text(text), tab.locator(".epiloom .error")
    wanted.or_(error).first.wait_for()
    assert error.all_inner_texts() == []
    tab.wait_for_selector("[data-test-script-state=notRunning]")


def see_charts(tab):
    tab.wait_for_function(
        """() => {
            const charts = [...document.querySelectorAll('[data-testid=stVegaLiteChart]')];
            return charts.length && charts.every(one => one.querySelector('.role-mark > *'));
        }"""
    )
    assert tab.locator(".epiloom :is(a, script, em), [data-testid=stException]").count() == 0


def open_screen(tab, name, text):
    tab.get_by_test_id("stButtonGroup").get_by_text(name, exact=True).click()
    see(tab, text)


def download(tab, label):
    with tab.expect_download() as started:
        tab.get_by_role("button", name=label).click()
    return started.value.path().read_bytes()


def listening_on(port):
    """The addresses of the listening sockets, as Linux lists them."""
    tables = [path.read_text() for path in Path("/proc/net").glob("tcp*")]
    rows = [line.split() for table in tables for line in table.splitlines()[1:]]
    return [row[1][:-5] for row in rows if row[1].endswith(f":{port:04X}") and row[3] == "0A"]


def test_from_upload_to_download(served, browsing, surveillance, names, tmp_path):
    (process, address), (tab, faults), place = served, browsing, names[0]
    if sys.platform == "linux":
        assert listening_on(int(address.rpartition(":")[2])) == ["0100007F"]

    see(tab, "Drop a surveillance file in the box")
    file = {"name": "[x](y) *cases*.csv", "mimeType": "text/csv", "buffer": surveillance}
    tab.locator("input[type=file]").set_input_files(file)
    see(tab, f"What {file['name']} holds")
    see(tab, f"Places: {', '.join(names)}.")
    see_charts(tab)
    tables = zipfile.ZipFile(io.BytesIO(download(tab, "Download the tables")))
    rows = csv.DictReader(io.StringIO(tables.read("observations.csv").decode()))
    assert {row["place"] for row in rows} == {names[0], f"'{names[1]}", names[2]}

    tab.get_by_role("combobox", name="Place", exact=True).click()
    expect(tab.get_by_role("option", name=names[2], exact=True)).to_be_visible(timeout=PATIENCE)
    tab.get_by_role("option", name=place).click()
    see(tab, f"2 series for {place}")
    open_screen(tab, "Waves", f"Waves in {place}")
    see_charts(tab)
    open_screen(tab, "Forecast", "Forecast from 2022-03-13")
    see_charts(tab)

    open_screen(tab, "Model", "epiloom simulate seir")
    see_charts(tab)
    line = tab.locator(".mark-line path").first
    before = line.get_attribute("d")
    tab.get_by_role("slider", name="beta").press("ArrowRight")
    see(tab, "--set beta=0.31")
    expect(line).not_to_have_attribute("d", before, timeout=PATIENCE)

    open_screen(tab, "Fit", "epiloom fit seir")
    tab.get_by_role("button", name="Fit the model").click()
    see(tab, f"SEIR fitted to {place}")
    see_charts(tab)

    open_screen(tab, "Beds", "Give the number of beds above")
    beds = tab.get_by_label("Intensive-care beds")
    beds.fill("250")
    beds.press("Enter")
    see(tab, 'Points are "icu_patients"')
    see_charts(tab)
    assert b"beds = 250" in download(tab, "Download plan.toml")

    open_screen(tab, "Report", "--beds icu=250")
    see_charts(tab)
    report = download(tab, "Download the report").decode()
    assert "&lt;script&gt;alert(1)&lt;/script&gt;" in report
    assert place not in report
    tables = zipfile.ZipFile(io.BytesIO(download(tab, "Download the tables")))
    see(tab, json.loads(tables.read("summary.json"))["answer"][0])
    assert faults == []

    assert list((tmp_path / "temporary").rglob("*.csv"))
    process.send_signal(signal.SIGINT)
    assert process.wait(PATIENCE / 1000) == 0
    assert list((tmp_path / "temporary").rglob("*.csv")) == []
