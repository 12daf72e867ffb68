import json

import numpy as np
import pytest

from fixbeat_sim.synthetic.ecg import sinus


@pytest.fixture
def ecg(tmp_path):
    np.savez(tmp_path / "ecg.npz", ecg=sinus(8)[0], fs=250)
    return tmp_path / "ecg.npz"


@pytest.mark.parametrize(
    ("flags", "page"), [([], "ecg.html"), (["--out", "a"], "a/ecg.html"), (["--out", "b.htm"], "b.htm")]
)
def test_where_the_page_goes(fixbeat, ecg, monkeypatch, flags, page):
    monkeypatch.chdir(ecg.parent)
    done = fixbeat("report", ecg, "--json", *flags)
    assert done.status == 0
    assert f"{json.loads(done.out)['heart_rate_bpm']:.0f} bpm" in (ecg.parent / page).read_text("utf-8")


def test_the_page_never_replaces_its_input(fixbeat, ecg):
    disguised = ecg.rename(ecg.with_suffix(".html"))
    before = disguised.read_bytes()
    done = fixbeat("report", disguised, "--out", ecg.parent)
    assert (done.status, disguised.read_bytes()) == (2, before)


def test_a_view_outside_the_recording_is_refused(fixbeat, ecg):
    done = fixbeat("report", ecg, "--from", 9, "--out", ecg.parent)
    assert (done.status, list(ecg.parent.glob("*.html"))) == (2, [])


@pytest.mark.parametrize("signal", [[0.5], np.zeros(999), [0.1, *[np.nan] * 999]])
def test_a_signal_without_beats_still_gives_a_page(fixbeat, tmp_path, signal):
    np.savez(tmp_path / "ecg.npz", ecg=np.tile(signal, 2), fs=250)
    assert fixbeat("report", tmp_path / "ecg.npz", "--out", tmp_path).status == 0
    assert "No heart rate" in (tmp_path / "ecg.html").read_text("utf-8")


def test_the_page_gives_the_results_variability_or_why_there_is_none(fixbeat, ecg):
    assert fixbeat("report", ecg, "--out", ecg.parent).status == 0
    assert "No heart rate variability: it takes" in ecg.with_suffix(".html").read_text("utf-8")
    np.savez(ecg, ecg=sinus(25)[0], fs=250)
    hrv = json.loads(fixbeat("report", ecg, "--out", ecg.parent, "--json").out)["hrv"]
    page = ecg.with_suffix(".html").read_text("utf-8")
    assert f"{hrv['sdnn_ms']:.0f}<small> ms" in page


def test_the_page_says_whose_beats_and_what_time_it_shows(fixbeat, ecg):
    (ecg.parent / "mine.csv").write_text("t,kind\n1,N\n2,V\n2.5,V\n6,N\n")
    words = ["--beats", ecg.parent / "mine.csv", "--start", "2026-12-24 08:00"]
    assert fixbeat("report", ecg, "--out", ecg.parent, *words).status == 0
    page = ecg.with_suffix(".html").read_text("utf-8")
    assert all(
        text in page for text in ("corrected ones, from mine.csv", "1 couplet", "24 December 2026", ">08:00:02<")
    )
