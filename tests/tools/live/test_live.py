import json
import threading
from itertools import combinations
from urllib.error import HTTPError
from urllib.request import ProxyHandler, build_opener

import numpy as np
import pytest

from fixbeat_sim.engines.job import Job
from fixbeat_sim.hardware import ports
from fixbeat_sim.protocol import Block, Decoder, Hello
from fixbeat_sim.simulate import as_recording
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
    assert now["rate_bpm"] == pytest.approx(140, abs=1) and now["alarms"] == [["Tachycardia", "medium"]]
    place = now["beats"][-1][0] - now["end"]
    assert now["ecg_uv"][place] == max(now["ecg_uv"][place - 20 : place + 20])


def interrupt():
    raise KeyboardInterrupt


@pytest.fixture
def sleeps_s(monkeypatch):
    """Time passes only by sleeping, and Ctrl-C comes at the end of the first playing."""
    sleeps_s = []
    monkeypatch.setattr(live, "monotonic", lambda: sum(sleeps_s))
    monkeypatch.setattr(live, "sleep", sleeps_s.append)
    monkeypatch.setattr(LiveView, "wait_for_viewer", lambda self: self.state == "ended" and interrupt())
    return sleeps_s


def test_the_demo_plays_its_span_and_says_that_it_is_made_up(fixbeat, served, sleeps_s):
    assert fixbeat("demo", "--cpr", "--live", "--from", 2, "--to", 5).status == 0
    (now,) = served
    assert now["made_up"] and now["state"] == "ended" and sum(sleeps_s) == pytest.approx(3, abs=0.3)


@pytest.mark.parametrize(("flags", "played_s", "end_s"), [(["--to", 11], 11, 11), (["--from", 7, "--to", 10], 3, 10)])
def test_run_live_plays_the_file_with_the_beats_that_it_printed(
    fixbeat, served, sleeps_s, tmp_path, flags, played_s, end_s
):
    np.savez(tmp_path / "ecg.npz", ecg=sinus(12, 140, fs=360)[0], fs=360)
    done = fixbeat("run", tmp_path / "ecg.npz", "--live", "--json", *flags)
    (now,) = served
    assert done.status == 0 and sum(sleeps_s) == pytest.approx(played_s, abs=0.6)
    assert now["board"] == "ecg.npz" and now["end"] / 250 == pytest.approx(end_s, abs=0.6)
    assert now["rate_bpm"] == pytest.approx(140, abs=2) and now["alarms"] == [["Tachycardia", "medium"]]
    printed = [[round(beat["t"] * 250), beat["kind"]] for beat in json.loads(done.out)["beats"]]
    assert len(now["beats"]) > 18 and now["beats"] == printed[: len(now["beats"])]
    place = now["beats"][-2][0] - now["end"]
    assert now["ecg_uv"][place] > 0.9 * max(now["ecg_uv"][place - 20 : place + 20])


def test_a_file_plays_to_its_last_sample(served, sleeps_s):
    live.play(Job(as_recording(sinus(3)[0]), compressions=[1, 1.5, 2]))
    assert served[0]["end"] == 750


def test_an_old_rate_is_never_served_and_no_other_path_is(showing, monkeypatch):
    assert json.load(fetch(showing.url + "now"))["rate_bpm"]
    monkeypatch.setattr(view, "_STALE_S", -1)
    assert json.load(fetch(showing.url + "now")) is None
    with pytest.raises(HTTPError, match="404"):
        fetch(showing.url.rsplit("/", 2)[0] + "/now")


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


def test_a_file_waits_for_a_viewer_ends_and_plays_again(browser, opened, monkeypatch):
    playings, end = [], LiveView.end
    monkeypatch.setattr(LiveView, "end", lambda self: (end(self), playings.append(self), playings[1:] and interrupt()))
    player = threading.Thread(target=live.play, args=(Job(as_recording(sinus(2)[0])), 1, None, True), daemon=True)
    player.start()
    player.join(2)
    assert not playings
    page, _ = open_page(browser, opened[0])
    page.wait_for_selector("#again")
    assert (page.inner_text("#alarms"), page.inner_text("#rate")) == ("The recording has ended", "--")
    assert page.is_visible("#made-up") and len(playings) == 1
    page.click("#again")
    player.join(60)
    assert len(playings) == 2
    page.close()


@pytest.mark.parametrize("mishap", ["stall", "fail"])
def test_the_page_shows_no_old_rate_and_recovers(browser, showing, mishap):
    page, _ = open_page(browser, showing.url)
    page.wait_for_selector("#alarms .medium")
    page.route("**/now", lambda route: mishap == "fail" and route.abort())
    page.wait_for_selector("#alarms:has-text('No data')")
    assert page.inner_text("#rate") == "--"
    page.unroute_all(behavior="ignoreErrors")
    page.wait_for_selector("#alarms .medium")
    assert (page.inner_text("#alarms"), page.inner_text("#rate")) == ("Tachycardia", "140")
    page.close()


@pytest.mark.parametrize(("width", "height"), [(1280, 800), (390, 800), (320, 568), (800, 360), (568, 320)])
def test_alarms_move_nothing_and_no_part_covers_another(browser, showing, width, height):
    def show(alarms, selector):
        showing.add(Block(0, [], [0] * 9, [], [], alarms, 140, 110, 0, 0, []))
        page.wait_for_selector(selector)
        return [page.locator(part).bounding_box() for part in ("header", "canvas", "aside", "footer")]

    showing.add(Hello(250, "pico", True, {"cpr": {"source": "marks"}}, 0, []))
    page, faults = open_page(browser, showing.url, **PHONE | {"viewport": {"width": width, "height": height}})
    boxes = show([], "#alarms:has-text('Monitoring')")
    assert show(["vt", "tachycardia", "af"], "#alarms .high") == boxes
    assert page.eval_on_selector("#alarms", "row => row.scrollWidth <= row.clientWidth")
    assert boxes[1]["width"] > 0.7 * width and boxes[1]["height"] > 0.4 * height
    edges = [(box["x"], box["y"], box["x"] + box["width"], box["y"] + box["height"]) for box in boxes]
    assert all(right <= width and bottom <= height for *_, right, bottom in edges)
    assert all(a[2] <= b[0] or a[3] <= b[1] or b[3] <= a[1] for a, b in combinations(edges, 2))
    assert faults == []
    page.close()
