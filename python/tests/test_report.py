"""The HTML report, in real Chromium."""

import os
import shutil

import pytest
import symtime
from playwright.sync_api import sync_playwright

PULSES = "a1+@0 a3+@20 a1-@60 a3-@66"
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    assert program, "scripts/test installs Chromium"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@pytest.fixture
def open_report(browser, tmp_path, request):
    """Opens a study's report. It must raise no error and fetch nothing."""
    page, faults = browser.new_page(viewport={"width": 1400, "height": 1100}), []
    page.on("pageerror", faults.append)
    page.on("console", lambda message: faults.append(message.text))
    page.on("request", lambda sent: sent.url.endswith("/report.html") or faults.append(sent.url))

    def open_it(study):
        study.report().save(tmp_path / "report.html")
        page.goto((tmp_path / "report.html").as_uri())
        return page

    yield open_it
    if folder := os.environ.get("SYMTIME_SCREENSHOTS"):
        page.screenshot(path=f"{folder}/{request.node.name}.png", full_page=True)
    page.close()
    assert faults == []


def test_a_click_shows_an_edges_formula_and_causes(open_report, c17):
    study = c17.study(stimulus=PULSES)
    page = open_report(study)
    page.click('[data-event="o4+"]')
    assert page.inner_text("#selected") == f"t(o4+) = {study.times()['o4+/1']:.3f} ps"
    assert "(h) o4: o1- causes o4+" in page.inner_text("#formula")
    assert page.locator("#formula mfrac").first.bounding_box()["height"] > 20
    assert page.locator("#chain td:nth-child(3)").all_inner_texts() == ["a1+", "o1-", "o4+"]
    assert page.locator("#schematic rect.chain").count() == 2
    slope = study.sens("t(o4+)")["gradient"]["o4.C"]
    assert f"o4.C\t{slope:.3f}" in page.inner_text("#sensitivities")


def test_sliders_evaluate_again_and_show_the_guard_that_breaks(open_report, c17):
    page = open_report(c17.study(stimulus=PULSES))
    page.click('[data-event="o1+"]')
    page.locator('[data-symbol="o1.C"]').fill("6.25")
    moved = c17.study(stimulus=PULSES, set={"o1.C": 6.25}).times()["o1+/1"]
    assert page.inner_text("#selected") == f"t(o1+) = {moved:.3f} ps"
    page.locator('[data-symbol="t1"]').fill("5")
    assert "o1- happens before a3+ is felt" in page.inner_text("#status")
    assert page.locator("#guards .fails").count() == 1
    page.click("#reset")
    assert "guards hold" in page.inner_text("#status")


def test_hostile_names_stay_text(open_report, hostile):
    study, a, o = hostile
    page = open_report(study)
    assert page.evaluate("window.hacked") is None and page.locator("img, b").count() == 0
    assert page.inner_text("h1") == "<b>m"
    assert {a, o} <= set(page.locator("#waves text").all_text_contents())


def test_an_order_without_times_gets_some(open_report, c17):
    page = open_report(c17.study(order="a1+ o1- a3+ a1- a3- o1+"))
    assert "6 transitions. All" in page.inner_text("#status")


def test_ten_thousand_transitions_stay_usable(open_report):
    gates = "".join(f"n{gate} = NOR(n{gate - 1}, low)\n" for gate in range(1, 251))
    design = symtime.load(symtime.Text(f"INPUT(n0)\nINPUT(low)\nOUTPUT(n250)\n{gates}"))
    stimulus = " ".join(f"n0{'+-'[edge % 2]}@{edge * 300}" for edge in range(40))
    study = design.study(stimulus=stimulus)
    page = open_report(study)
    assert page.inner_text("#status").startswith("10040 transitions. All")
    assert page.locator("*").count() < 6000
    page.fill("#net-filter", "n137")
    page.click('[data-event="n137-/7"]')
    assert f"{study.times()['n137-/7']:.3f}" in page.inner_text("#selected")
    page.fill("#net-filter", "")
    page.click("#zoom-in")
    page.locator("#sliders [type=range]").first.press("ArrowRight")
    assert f"{study.times()['n137-/7']:.3f}" not in page.inner_text("#selected")
