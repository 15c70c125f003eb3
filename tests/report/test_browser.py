"""report.html in headless Chromium."""

import os
import shutil
from contextlib import contextmanager
from xml.etree import ElementTree

import pytest
from hubs import demand, grid
from report_studies import AWKWARD, analysed, town

import flownet as fn
from flownet.report.words import number

FLAGS = [
    *("--disable-gpu", "--disable-quic", "--no-first-run"),
    *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
]
SANKEY = "document.querySelector('#sankey .plot')"


@pytest.fixture(scope="module")
def browser():
    found = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if not found:
        (pytest.fail if "FLOWNET_REQUIRE_BROWSER" in os.environ else pytest.skip)("there is no Chromium on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found, args=FLAGS)


@contextmanager
def opened(browser, result, folder, width=1200):
    """Fails on any error in the console, any dialog and any request."""
    result.report(path := folder / "report.html")
    page, trouble = browser.new_page(viewport={"width": width, "height": 500}, offline=True), []
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    page.on(
        "request", lambda request: request.url.startswith((path.as_uri(), "data:", "blob:")) or trouble.append(request)
    )
    page.goto(path.as_uri())
    page.wait_for_selector("#sankey")
    yield page
    page.close()
    assert not trouble


def draw_all(page):
    page.evaluate("document.querySelectorAll('details').forEach((each) => (each.open = true))")
    page.evaluate("Promise.all([...document.querySelectorAll('figure')].map(flownet.draw)).then(() => 0)")


def bands(page, words):
    """Once the Sankey says `words`: the energy of each lit band, by its label."""
    page.locator("#sankey").scroll_into_view_if_needed()
    page.locator("#sankey .g-gtitle", has_text=words).wait_for()
    return lit(page.evaluate(f"{SANKEY}.data[0].link"))


def lit(link):
    each = zip(link["label"], link["value"], link["color"], strict=True)
    return {label: value for label, value, colour in each if value > 1e-6 and not colour.endswith(",0.2)")}


def drawn(figure):
    return pytest.approx(lit(figure.data[0].link), rel=1e-5)


@pytest.mark.slow
def test_the_controls_work_by_keyboard_and_show_the_results_numbers(browser, tmp_path):
    result = town()
    with opened(browser, result, tmp_path) as page:
        assert page.title() == page.inner_text("h1") == AWKWARD
        assert page.inner_text("#verdict").startswith("Audit passed")
        assert page.inner_text(".tiles dd").startswith(f"{result.cost:,.6g} EUR")
        assert page.locator("#panel .js-plotly-plot").count() == 0  # nothing out of sight is drawn
        assert bands(page, "steps 1–3") == drawn(result.plot.sankey("school"))

        page.press("#time", "ArrowRight")
        page.press("#time", "ArrowRight")
        assert bands(page, "(step 2)") == drawn(result.plot.sankey("school", steps=2))
        assert "rooms 100" in [
            " ".join(each.split()) for each in page.locator("#sankey .node-label").all_text_contents()
        ]

        page.press("button[data-end]:text-is('rooms')", "Enter")
        assert bands(page, "paths to rooms") == drawn(result.plot.sankey("school", steps=2, to="rooms"))
        best = result.paths.routes("school", to="rooms").iloc[0]
        cells = page.locator("[data-for-end]:visible tbody tr").first.locator("td").all_inner_texts()
        assert [cells[0], *cells[2:]] == [best.route, *map(number, best[["energy", "input", "cost", "emissions"]])]

        page.press("#hub", "ArrowDown")
        page.locator("#sankey[data-name*='img']").wait_for()
        assert bands(page, "(step 2)") == drawn(result.plot.sankey(AWKWARD, steps=2))
        draw_all(page)
        assert page.locator("#sankey .gtitle").text_content() == f"Energy through {AWKWARD} (kWh)"
        assert page.locator("img").count() == 0

        with page.expect_download() as download:
            page.press("#sankey .download", "Enter")
        picture = ElementTree.parse(download.value.path()).getroot()
        assert picture.tag.endswith("svg")
        assert "rooms" in "".join(picture.itertext())

        mark = page.locator("#map .trace").last.locator(".point").first
        mark.scroll_into_view_if_needed()
        mark.hover(force=True)
        page.locator("#map .hovertext").wait_for()
        mark.click(force=True)
        page.locator("#sankey[data-name='Sankey of school']").wait_for()


def test_scenarios_in_a_narrow_window(browser, tmp_path):
    result = analysed("stochastic")
    with opened(browser, result, tmp_path, width=360) as page:
        assert bands(page, "scenario dull") == drawn(result.plot.sankey())
        page.select_option("#scenario", label="bright (25 %)")
        page.locator("[data-for-end]:visible td:text-is('sun')").wait_for()
        assert bands(page, "scenario bright") == drawn(result.scenario("bright").plot.sankey())
        draw_all(page)
        assert page.evaluate("document.documentElement.scrollWidth") <= 360


@pytest.mark.slow
def test_a_click_on_an_end_use_and_a_step_and_a_hub_with_no_flow(browser, tmp_path):
    hubs = {"busy": {"devices": {"grid": grid(1), "load": demand([0, 5])}}, "idle": {"devices": {"grid": grid(1)}}}
    with opened(browser, fn.Study(hubs=hubs).run(workers=1), tmp_path) as page:
        bands(page, "steps 1–2")
        page.locator("#sankey .sankey-node", has_text="load").locator(".node-rect").click(force=True)
        assert bands(page, "paths to load") == {"grid → load (electricity)": 5}
        page.press("#time", "ArrowRight")
        assert bands(page, "nothing flows") == {}
        page.press("#time", "ArrowRight")
        assert bands(page, "step 2") == {"grid → load (electricity)": 5}
        page.select_option("#hub", label="idle")
        page.locator("#sankey[data-name='Sankey of idle']").wait_for()
        assert bands(page, "nothing flows") == {}
        draw_all(page)
