"""The examples' reports in headless Chromium: `make test-browser`."""

import base64
import json
import os
import re
import shutil

import pytest
from selenium import webdriver
from selenium.webdriver.chrome.service import Service

from tests.helpers import ROOT, command, demo_study, write_study

pytestmark = pytest.mark.browser
OVERFLOW = "return [...document.querySelectorAll('.scroll')].map(e => e.scrollWidth - e.clientWidth)"


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    binary, driver = (
        shutil.which("chromium") or shutil.which("chromium-browser"),
        shutil.which("chromedriver"),
    )
    assert binary, "Chromium is not on the path"
    assert driver, "chromedriver is not on the path"
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    quiet = ("gpu", "quic", "background-networking", "component-update", "sync")
    for flag in (
        "headless",
        "no-first-run",
        f"user-data-dir={tmp_path_factory.mktemp('profile')}",
        *(f"disable-{name}" for name in quiet),
    ):
        options.add_argument(f"--{flag}")
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, Service(driver)) as chromium:
        yield chromium


@pytest.fixture(scope="module", params=["greenlight_demo", "nsw", "pbc"])
def report(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    write_study(folder, demo_study())
    command(
        folder,
        "run",
        "study.yaml" if request.param == "greenlight_demo" else ROOT / f"config/{request.param}.yaml",
        "--cores",
        "2",
    )
    return (folder / "results" / request.param / "report.html").as_uri()


def show(browser, report, width):
    metrics = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": width < 600}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    browser.get(report)


def test_no_network_request_and_no_console_message(browser, report):
    browser.get("about:blank")
    browser.get_log("performance"), browser.get_log("browser")
    show(browser, report, 1200)
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    requests = [event["params"] for event in events if event["method"] == "Network.requestWillBeSent"]
    urls = {request["request"]["url"] for request in requests if request["documentURL"] == report}
    assert {url for url in urls if not url.startswith("data:")} == {report}
    assert browser.get_log("browser") == []


def test_every_figure_is_drawn_and_has_alt_text(browser, report):
    show(browser, report, 1200)
    images = browser.execute_script("return [...document.images].map(i => [i.naturalWidth, i.height, i.alt.length])")
    assert len(images) == 12
    assert all(pixels >= 2000 and height > 60 and alt > 60 for pixels, height, alt in images)


def test_at_phone_width_the_page_fits_and_its_text_stays_readable(browser, report):
    show(browser, report, 360)
    assert browser.execute_script("return document.documentElement.scrollWidth") <= 360
    sizes = (
        "return [...document.querySelectorAll('p, td, figcaption')].map(e => parseFloat(getComputedStyle(e).fontSize))"
    )
    assert min(browser.execute_script(sizes)) >= 13


def test_on_a_desktop_nothing_needs_scrolling_sideways(browser, report):
    show(browser, report, 1200)
    assert max(browser.execute_script(OVERFLOW)) <= 1


def test_printed_nothing_is_cut_off(browser, report):
    show(browser, report, 680)  # A4, less its margins
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    overflow = browser.execute_script(OVERFLOW)
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})
    assert max(overflow) <= 1
    assert base64.b64decode(browser.print_page()).count(b"/Subtype /Image") >= 12


def test_printed_the_main_part_takes_about_four_pages(browser, report):
    show(browser, report, 1200)
    browser.execute_script("document.querySelectorAll('#methods, #methods ~ *').forEach(e => e.remove())")
    assert (
        3 <= len(re.findall(rb"/Type /Page\b", base64.b64decode(browser.print_page()))) <= 5
    )  # the drivers, if any, spill over


def test_at_phone_width_no_table_of_the_main_part_is_cut_off(browser, report):
    show(browser, report, 390)
    browser.execute_script("document.querySelectorAll('#appendix, img').forEach(e => e.remove())")
    assert max(browser.execute_script(OVERFLOW)) <= 1
