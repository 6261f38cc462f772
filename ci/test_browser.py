"""The report page in headless Chromium, with no network. Screenshots stay in target/ci-pages."""

import json
import os
import shutil
from pathlib import Path

import pytest
from selenium import webdriver
from selenium.webdriver.chrome.service import Service

HOSTILE = "</title><script>document.title='hit'</script><img src=//x>" + "w" * 80
CROWDED = [{"at": f"{100 + step} ms", "name": f"crowded step {step}", "redesign": True} for step in range(6)]

MEASURE = """
document.querySelectorAll('details').forEach(details => details.open = true);
const box = element => element.getBoundingClientRect();
const plots = [...document.querySelectorAll('svg')];
const clash = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1
    && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 0.4 * Math.min(a.height, b.height);
return {
    width: innerWidth,
    overflow: document.documentElement.scrollWidth - document.documentElement.clientWidth,
    foreign: document.querySelectorAll('script, img, link, iframe, [src], [href]').length,
    verdict: box(document.querySelector('.verdict')).bottom,
    narrowest: Math.min(...plots.map(plot => box(plot).width)),
    empty: plots.filter(plot => !plot.querySelector('[clip-path]').getBBox().width).length,
    unreadable: plots.flatMap(plot => [...plot.querySelectorAll('text')].filter((text, _, all) =>
        box(text).left < box(plot).left - 1 || box(text).right > box(plot).right + 1
        || all.some(other => other != text && clash(box(text), box(other)))).map(text => text.textContent)),
    text: document.body.innerText,
};
"""


@pytest.fixture(scope="module")
def browser():
    options = webdriver.ChromeOptions()
    for flag in ["--headless", "--no-sandbox", "--disable-gpu", "--disable-dev-shm-usage"]:
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options=options, service=Service("/usr/bin/chromedriver")) as driver:
        yield driver


@pytest.mark.parametrize(
    ("name", "overrides", "shown"),
    [
        ("quickstart", [f"name={HOSTILE}"], [HOSTILE, "latency.p50", "latency.svg", "energy.svg"]),
        ("serm-vs-med", ["run.symbols=2e4"], ["sser.svg", "point-29-levels.svg", "upper bound"]),
        ("crane-blockage", [], ["sser in blocked", "timeline.svg", "script steps"]),
        ("quickstart", [f"script={json.dumps(CROWDED)}"], [step["name"] for step in CROWDED]),
        ("hil-conducted", ["run.symbols=1e4"], ["Radio: gnuradio", "datagrams", "medium and radio"]),
    ],
)
def test_the_page_fits_wide_and_narrow_screens(browser, results, tmp_path, name, overrides, shown):
    out, report = results(name, *overrides)
    alone = Path(shutil.copy(out / "report.html", tmp_path))
    for width in [1280, 360]:
        screen = {"width": width, "height": 1600, "deviceScaleFactor": 1, "mobile": False}
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
        browser.get(alone.as_uri())
        browser.save_screenshot(f"{os.environ['SCREENSHOTS']}/{name}-{width}.png")
        page = browser.execute_script(MEASURE)
        assert (page["width"], page["overflow"], page["foreign"], page["empty"]) == (width, 0, 0, 0)
        assert page["unreadable"] == [] and page["narrowest"] > 300 and page["verdict"] < 500
        assert [text for text in [*shown, report["verdict"].upper()] if text not in page["text"]] == []
        assert browser.title == f"{report['name']} - simolab" and browser.get_log("browser") == []
