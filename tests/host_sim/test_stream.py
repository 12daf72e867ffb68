import tracemalloc

import numpy as np
import pytest

import fixbeat_sim
from fixbeat_sim.engines.choice import QUICKEST
from fixbeat_sim.readers.resample import resample
from fixbeat_sim.synthetic.ecg import sinus
from fixbeat_sim.synthetic.rhythms import tour


def assert_equal_to_run(signal_mv, fs, seed=0, **options):
    cuts = np.sort(np.random.default_rng(seed).integers(0, len(signal_mv), 150))
    stream = fixbeat_sim.Stream(fs, QUICKEST, **options)
    parts = [stream.feed(block) for block in np.split(signal_mv, [0, *cuts, *cuts[-1:]])] + [stream.finish()]
    whole = fixbeat_sim.run(signal_mv, fs, QUICKEST, **options)
    for name in ("beats", "kinds", "ecg"):
        np.testing.assert_array_equal(np.concatenate([getattr(part, name) for part in parts]), getattr(whole, name))
    assert [alarm for part in parts for alarm in part.alarms] == whole.alarms
    return whole


@pytest.mark.parametrize("fs", [250, 130.17, 360])
def test_the_blocks_joined_equal_run(fs):
    signal_mv = tour()
    signal_mv = np.interp(np.arange(0, len(signal_mv), 250 / fs), np.arange(len(signal_mv)), signal_mv)
    whole = assert_equal_to_run(signal_mv, fs)
    assert len(whole.alarms) > 3
    assert len(whole.ecg) == len(resample(signal_mv, fs))


def test_also_behind_the_cpr_filter():
    whole = assert_equal_to_run(sinus(20)[0], 250, compressions=np.arange(2, 15, 0.55))
    assert np.ptp(whole.artifact) > 0.01


def test_an_alarm_shows_while_it_stands():
    stream = fixbeat_sim.Stream(engine=QUICKEST)
    assert len(stream.feed(sinus(10)[0]).beats) > 8
    assert stream.feed(np.full(500, np.nan)).alarms == []
    assert stream.active_alarms == ["lead_off"]
    assert [(alarm.kind, alarm.end) for alarm in stream.finish().alarms] == [("lead_off", 12)]


def test_a_stream_may_be_empty_and_ends_once():
    stream = fixbeat_sim.Stream(360, "cpython")
    assert len(stream.feed([]).ecg) == len(stream.finish().ecg) == 0
    with pytest.raises(fixbeat_sim.InputError, match="has finished"):
        stream.feed([0.0])


@pytest.mark.parametrize("scale", [0.001, 1000])
def test_other_units_get_a_notice(scale):
    signal = scale * sinus(10)[0]
    with pytest.warns(UserWarning, match="pass units='mV'"):
        result = fixbeat_sim.run(signal)
    assert (len(result.beats), result.alarms) == (len(sinus(10)[1]), [])
    with pytest.warns(UserWarning, match="do not look like mV"):
        fixbeat_sim.Stream(engine="cpython").feed(signal)


def test_it_holds_on_to_nothing():
    block = sinus(10, fs=360)[0]
    stream = fixbeat_sim.Stream(360, QUICKEST)
    stream.feed(block)
    tracemalloc.start()
    for _ in range(50):
        stream.feed(block)
    held_bytes = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held_bytes < 5 * block.nbytes


def test_the_frame_has_a_row_for_each_beat():
    result = fixbeat_sim.run(sinus(10)[0])
    frame = result.to_frame()
    assert (list(frame.t), set(frame.kind)) == (list(result.beats), {"N"})
    assert not result.artifact.any()
