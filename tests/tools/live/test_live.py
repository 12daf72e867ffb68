import json
from urllib.error import HTTPError
from urllib.request import ProxyHandler, build_opener

import numpy as np
import pytest

from fixbeat_sim.hardware import ports
from fixbeat_sim.protocol import Decoder
from fixbeat_sim.synthetic.ecg import sinus
from fixbeat_tools import live
from fixbeat_tools.live import LiveView, view
from support import rig
from support.browser import PHONE, chromium, open_page

fetch = build_opener(ProxyHandler({})).open


@pytest.fixture(autouse=True)
def opened(monkeypatch):
    """The addresses given to the browser, which is not started."""
    urls = []
    monkeypatch.setenv("BROWSER", "none")
    monkeypatch.setattr(view.webbrowser, "open", urls.append)
    return urls


@pytest.fixture
def served(monkeypatch):
    """What the page would have fetched just before each view closed."""
    snapshots, close = [], LiveView.__exit__

    def fetch_and_close(self, *_):
        snapshots.append(json.load(fetch(self.url + "now")))
        close(self)

    monkeypatch.setattr(LiveView, "__exit__", fetch_and_close)
    monkeypatch.setattr(view, "_STALE_S", 1000)
    return snapshots


@pytest.fixture
def showing(monkeypatch):
    monkeypatch.setattr(view, "_STALE_S", 1000)
    with rig.board(rig.heart(12, 140)) as board, LiveView() as shown:
        board.run(11)
        for message in Decoder().feed(board.read())[1:]:
            shown.add(message)
        yield shown


def test_record_live_shows_what_arrives(fixbeat, served, opened, monkeypatch, tmp_path):
    monkeypatch.setattr(ports, "open_port", lambda name: rig.board(rig.heart(14, 140), serial="off"))
    done = fixbeat("record", tmp_path / "r.csv", "--live", "--seconds", 12)
    (now,) = served
    assert done.status == 0 and opened[0].startswith("http://127.0.0.1:") and opened[0] in done.err
    assert now["rate_bpm"] == pytest.approx(140, abs=1) and now["alarms"] == [["tachycardia", "medium"]]
    place = now["beats"][-1][0] - now["end"]
    assert now["ecg_uv"][place] == max(now["ecg_uv"][place - 20 : place + 20])


@pytest.fixture
def sleeps_s(monkeypatch):
    """Time passes only by sleeping, and nobody waits for a browser."""
    sleeps_s = []
    monkeypatch.setattr(live, "monotonic", lambda: sum(sleeps_s))
    monkeypatch.setattr(live, "sleep", sleeps_s.append)
    monkeypatch.setattr(live, "_PATIENCE_S", 0)
    return sleeps_s


def test_the_demo_plays_in_real_time_and_ends(served, sleeps_s):
    live.show_demo(rig.heart(6), None, {})
    assert served[0]["rate_bpm"] == 72 and sum(sleeps_s) == pytest.approx(6, abs=0.3)


@pytest.mark.parametrize(("flags", "played_s", "end_s"), [([], 12, 12), (["--from", 7, "--to", 10], 3, 10)])
def test_run_live_plays_the_file_with_the_beats_that_it_printed(
    fixbeat, served, sleeps_s, tmp_path, flags, played_s, end_s
):
    np.savez(tmp_path / "ecg.npz", ecg=sinus(12, 140, fs=360)[0], fs=360)
    done = fixbeat("run", tmp_path / "ecg.npz", "--live", "--json", *flags)
    (now,) = served
    assert done.status == 0 and sum(sleeps_s) == pytest.approx(played_s, abs=0.6)
    assert now["board"] == "ecg.npz" and now["end"] / 250 == pytest.approx(end_s, abs=0.6)
    assert now["rate_bpm"] == pytest.approx(140, abs=2) and now["alarms"] == [["tachycardia", "medium"]]
    printed = [[round(beat["t"] * 250), beat["kind"]] for beat in json.loads(done.out)["beats"]]
    assert len(now["beats"]) > 18 and now["beats"] == printed[: len(now["beats"])]
    place = now["beats"][-2][0] - now["end"]
    assert now["ecg_uv"][place] > 0.9 * max(now["ecg_uv"][place - 20 : place + 20])


def test_an_old_rate_is_never_served_and_no_other_path_is(showing, monkeypatch):
    assert json.load(fetch(showing.url + "now"))["rate_bpm"]
    monkeypatch.setattr(view, "_STALE_S", -1)
    assert json.load(fetch(showing.url + "now")) is None
    with pytest.raises(HTTPError, match="404"):
        fetch(showing.url.rsplit("/", 2)[0] + "/now")


def test_the_page_on_a_desk_and_on_a_phone(showing):
    with chromium() as browser:
        page, faults = open_page(browser, showing.url, viewport={"width": 1280, "height": 800})
        page.wait_for_selector("#source:has-text('a grid box is')")  # set once the trace is drawn
        assert int(page.inner_text("#rate")) == pytest.approx(140, abs=1)
        assert page.inner_text("#alarms .medium") == "Tachycardia"
        assert page.locator("canvas").bounding_box()["width"] > 900
        page.set_viewport_size(PHONE["viewport"])
        boxes = [page.locator(part).bounding_box() for part in ("canvas", "#rate", "#alarms", "footer")]
        assert boxes[0]["width"] > 360 and boxes[0]["height"] > 250
        assert all(box["x"] + box["width"] <= 390 and box["y"] + box["height"] <= 800 for box in boxes)
        assert faults == []
