"""The page in headless Chromium."""

import shutil
import subprocess

import numpy as np
import pytest
from PIL import Image

import fixbeat_sim
from fixbeat_sim.outcome import Alarm
from fixbeat_sim.synthetic.ecg import sinus
from fixbeat_tools.report import packing, write_page
from support.browser import PHONE, chromium, open_page
from support.results import made_result

sync_api = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")

NAME = '</script></style><img src=x onerror=alert(1)> $style & "co".csv'


@pytest.fixture(scope="module")
def result():
    signal = sinus(70)[0]
    signal[5000:5500] = np.nan
    result = fixbeat_sim.run(signal, engine="cpython", compressions=np.arange(2, 8, 0.55), start="23:59:30")
    result.alarms = [Alarm("lead_off", 20, 22), Alarm("vt", 47.5, 50), Alarm("af", 52, 54), Alarm("noise", 55, 56)]
    result.alarms += [Alarm("irregular", start_s, start_s + 0.05) for start_s in np.arange(60, 68, 0.1)]
    vars(result).pop("episodes")
    result.marks = np.array([33.0])
    result.judged_kinds[2] = "S"
    result.source, result.notices = NAME, [NAME]
    return result


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def path(result, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(packing, "TILE_S", 7)  # so that views span several tiles
        write_page(path, result, (0, None))
    return path


@pytest.fixture(scope="module")
def opened(browser, path):
    """The open page, and whatever went wrong on it."""
    page, faults = open_page(browser, path.as_uri(), viewport={"width": 1280, "height": 900})
    page.wait_for_selector("body[data-ready]")
    return page, faults


@pytest.fixture
def page(opened):
    """Each test starts at the first view, and may cause no console message and no request."""
    page, faults = opened
    page.evaluate("scrollTo(0, 0); go(0, 10)")
    yield page
    assert faults == []


def wait_for_view(page, start_s, end_s):
    """Until the drawn axis shows that span."""
    for _ in range(600):
        if (drawn := page.evaluate("trace.layout.xaxis.range")) == pytest.approx([start_s, end_s], abs=0.1):
            return
        page.wait_for_timeout(50)
    pytest.fail(f"the trace shows {drawn}")


def place(page, selector, share):
    """The pixel at `share` of a chart's time axis."""
    page.locator(selector).scroll_into_view_if_needed()
    box, margin = page.locator(selector).bounding_box(), page.evaluate("MARGIN")
    return box["x"] + margin["l"] + share * (box["width"] - margin["l"] - margin["r"]), box["y"] + 90


def test_the_users_text_stays_text(page):
    assert page.title().startswith(NAME)
    assert page.inner_text("h1").startswith(NAME)
    assert NAME in page.inner_text(".notices")
    assert page.locator("img:not(#intervals img)").count() == 0


def test_the_trace_holds_the_very_samples_and_beats(page, result):
    page.evaluate("show(15, 10)")
    lines = page.evaluate("trace.data.filter((each) => each.mode === 'lines').map((each) => each.y)")
    assert len(lines) == 4  # the CPR filter's panels
    np.testing.assert_allclose(lines[0], result.raw[3750:6251], atol=1e-6)
    np.testing.assert_allclose(lines[3], np.where(np.isnan(result.raw), np.nan, result.ecg)[3750:6251], atol=1e-6)
    marks = page.evaluate("trace.data.filter((each) => each.mode === 'text').flatMap((each) => each.x)")
    assert len(marks) > 5
    np.testing.assert_allclose(sorted(marks), result.beats[(result.beats >= 15) & (result.beats <= 25)])


def test_a_wide_view_keeps_the_peaks(page, result):
    page.click("[data-span=Infinity]")
    wait_for_view(page, 0, 70)
    assert np.nanmax(page.evaluate("trace.data[0].y")) == pytest.approx(np.nanmax(result.raw))
    highs = page.evaluate("scaled(data.signals[0], 'highs').then(Array.from.bind(Array))")
    np.testing.assert_allclose(highs, np.fmax.reduce(result.raw.reshape(70, -1), axis=1), atol=1e-6)


def test_dragging_zooms_in_and_a_double_click_zooms_out(page):
    page.mouse.move(*place(page, "#trace", 0.4))
    page.mouse.down()
    page.mouse.move(*place(page, "#trace", 0.6), steps=3)
    page.mouse.up()
    wait_for_view(page, 4, 6)
    page.wait_for_timeout(400)
    page.mouse.dblclick(*place(page, "#trace", 0.5))
    wait_for_view(page, 1, 9)


def test_buttons_and_keys_move_the_trace(page):
    page.click("[aria-label=Later]")
    wait_for_view(page, 10, 20)
    page.keyboard.press("ArrowLeft")
    wait_for_view(page, 5, 15)
    page.mouse.click(*place(page, "#rate", 0.5))
    wait_for_view(page, 30, 40)


def test_a_finding_leads_to_its_strip_and_the_strip_to_the_trace(page):
    page.click(".findings a:text('00:00:17')")
    sync_api.expect(page.locator("figure:target")).to_be_in_viewport()
    assert page.inner_text("figure:target figcaption").startswith("00:00:17 Ventricular tachycardia")
    page.click("figure:target svg")
    wait_for_view(page, 42.5, 52.5)
    sync_api.expect(page.locator("#trace")).to_be_in_viewport()
    assert all(words in page.text_content("#trace") for words in ("Ventricular tachycardia", "00:00:17"))


def test_a_long_list_says_how_much_it_holds_back(page):
    page.click("summary:text('and 68 more')")
    page.locator("details[open] a").last.click()
    wait_for_view(page, 60, 70)


def test_the_widest_view_has_every_alarm_and_keeps_the_place_as_a_reload_does(page):
    page.evaluate("go(30, 10)")
    page.click("[data-span=Infinity]")
    wait_for_view(page, 0, 70)
    assert page.evaluate("trace.layout.shapes.length") == 5
    page.wait_for_url("**span=70")
    page.reload()
    page.wait_for_selector("body[data-ready]")
    wait_for_view(page, 0, 70)
    page.click("[data-span='10']")
    wait_for_view(page, 30, 40)


def test_an_early_beat_has_its_letter(page, result):
    marked = page.evaluate("trace.data.filter((each) => each.text === 'S').flatMap((each) => each.x)")
    assert result.beats[2] in marked


def test_on_a_phone_the_ecg_keeps_its_height_and_nothing_sticks_out(browser, path):
    page, faults = open_page(browser, path.as_uri(), **PHONE)
    page.wait_for_selector("body[data-ready]")
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    assert page.evaluate("plotWidth(trace)") > 280
    assert page.evaluate("trace.layout.dragmode") is False  # a finger on the trace scrolls the page
    wait_for_view(page, 0, 3)
    for span_s in (3, 5, 10, 60):
        page.evaluate(f"show(10, {span_s})")
        cleaned = page.evaluate("view.rows.at(-1).y")
        assert np.nanmax(cleaned) - np.nanmin(cleaned) > 0.25 * np.ptp(page.evaluate("trace.layout.yaxis4.range"))
    page.close()
    assert faults == []


@pytest.mark.skipif(not shutil.which("pdftoppm"), reason="poppler's pdftoppm is not installed")
def test_even_a_phone_prints_at_25_mm_a_second_and_10_mm_a_millivolt(browser, tmp_path):
    """A square wave of 1 Hz and 2 mV, measured on the printed page."""
    result = made_result("N" * 7, source=NAME)
    result.streams["ecg"] = 2000 * (np.arange(result.samples) % 250 < 125)
    write_page(tmp_path / "a.html", result, (0, None))
    page, faults = open_page(browser, (tmp_path / "a.html").as_uri(), **PHONE)
    page.wait_for_selector("body[data-ready]")
    page.add_style_tag(content=".ink { stroke: #0f0 }")  # to tell it from the text
    page.pdf(path=tmp_path / "a.pdf", format="A4")
    page.close()
    texts = subprocess.check_output(["pdftotext", tmp_path / "a.pdf", "-"], text=True).split("\f")[:-1]
    assert (faults, len(texts) > 1, all(NAME in text for text in texts)) == ([], True, True)

    number = str(1 + next(index for index, text in enumerate(texts) if "large square" in text))
    words = ["pdftoppm", "-r", "254", "-f", number, "-singlefile", tmp_path / "a.pdf", tmp_path / "a"]
    subprocess.run(words, check=True)  # ten pixels to a millimetre
    red, green, _ = np.moveaxis(np.asarray(Image.open(tmp_path / "a.ppm"), int), 2, 0)
    ink = green - red > 150
    levels = middles(ink.sum(axis=1) > 500)
    assert np.diff(levels) == pytest.approx([200], abs=1.5)
    assert np.ptp(middles(ink[round(levels[0]) + 50])) == pytest.approx(12 * 125, abs=3)
    grid = (red - green > 20)[round(levels[0]) - 25]
    assert np.diff(middles(grid)) == pytest.approx(10, abs=1.5)


def middles(is_dark):
    """Of each dark stretch in a line of pixels."""
    return np.flatnonzero(np.diff(is_dark, prepend=False, append=False)).reshape(-1, 2).mean(axis=1)
