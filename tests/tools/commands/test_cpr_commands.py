"""The demo of an arrest, and the notice about compressions that nobody named."""

import json

import numpy as np
import pytest

from fixbeat_sim import readers
from fixbeat_sim.engines.job import Job
from fixbeat_sim.simulate import as_recording
from fixbeat_sim.synthetic import cpr, rhythms
from fixbeat_tools.cpr_hint import hint_at_compressions


def hinted(recording, **keywords):
    job = Job(recording, **keywords)
    hint_at_compressions(job)
    return any("--find-compressions" in text for text in job.notices)


@pytest.mark.parametrize("flags", [(), ("--find-compressions",)])
def test_the_demo_uncovers_fibrillation_before_the_pause(fixbeat, flags):
    result = json.loads(fixbeat("demo", "--cpr", "--json", "--engine", "jit", *flags).out)
    assert len(result["compressions"]) == pytest.approx(len(cpr.resuscitation()[1]), abs=6)
    assert "asystole" not in {alarm["kind"] for alarm in result["alarms"]}
    (alarm,) = (alarm for alarm in result["alarms"] if alarm["kind"] == "vf")
    assert 13 < alarm["start"] < 25 and alarm["end"] == 40


def test_the_plain_demo_says_what_it_is_and_no_more(fixbeat):
    (message,) = fixbeat("demo", "--engine", "jit").err.splitlines()
    assert "made-up tour" in message


def test_the_notice_comes_only_without_a_source():
    signal_mv, instants_s = cpr.resuscitation()
    assert hinted(as_recording(signal_mv))
    assert not hinted(as_recording(signal_mv), find_compressions=True)
    assert not hinted(as_recording(signal_mv), compressions=instants_s)


@pytest.mark.parametrize(
    "signal_mv",
    [rhythms.tour(), rhythms.ventricular_tachycardia(40, 115), np.zeros(9000), np.full(9000, np.nan), np.zeros(10)],
)
def test_no_notice_for_a_heart_or_for_nothing(signal_mv):
    assert not hinted(as_recording(signal_mv))


@pytest.mark.parametrize("record", ["cpr/zoll", "cpr/slow_rhythm", "mitdb/107", "mitdb/207", "cudb/cu01"])
def test_the_notice_on_real_records(data, record):
    assert hinted(readers.read(data / record, channel="0")) == record.startswith("cpr")
