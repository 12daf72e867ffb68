import json
import re
import shutil
import subprocess
from urllib.error import HTTPError
from urllib.request import ProxyHandler, build_opener

import pytest

from fixbeat_sim.hardware import ports
from fixbeat_sim.protocol import Decoder
from fixbeat_tools import live
from fixbeat_tools.live import LiveView, view
from support import rig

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


def test_the_demo_plays_in_real_time_and_ends(served, monkeypatch):
    sleeps_s = []
    monkeypatch.setattr(live, "monotonic", lambda: sum(sleeps_s))
    monkeypatch.setattr(live, "sleep", sleeps_s.append)
    live.show_demo(rig.heart(6), None, {})
    assert served[0]["rate_bpm"] == 72 and sum(sleeps_s) == pytest.approx(6, abs=0.3)


def test_an_old_rate_is_never_served_and_no_other_path_is(showing, monkeypatch):
    assert json.load(fetch(showing.url + "now"))["rate_bpm"]
    monkeypatch.setattr(view, "_STALE_S", -1)
    assert json.load(fetch(showing.url + "now")) is None
    with pytest.raises(HTTPError, match="404"):
        fetch(showing.url.rsplit("/", 2)[0] + "/now")


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium")
def test_the_page_in_a_browser(showing, tmp_path):
    flags = "--headless --no-sandbox --disable-background-networking --enable-logging=stderr --virtual-time-budget=300"
    command = ["chromium", *flags.split(), f"--user-data-dir={tmp_path}", "--dump-dom", showing.url]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert re.search(r'id="rate">1(39|40|41)<', done.stdout) and '<span class="medium">Tachycardia<' in done.stdout
    assert "a grid box is" in re.search(r'id="source">[^<]*', done.stdout)[0]  # set once the trace is drawn
    assert ":CONSOLE" not in done.stderr
