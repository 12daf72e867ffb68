"""Real and made recordings on which a simple monitor goes wrong, with what is right for each."""

import numpy as np
import pytest

import fixbeat_sim
from fixbeat_tools.scoring import icu
from fixbeat_tools.scoring.records import ENGINE


def run(data, name):
    return fixbeat_sim.run(fixbeat_sim.read(data / name), engine=ENGINE)


def raised(result):
    return {alarm.kind for alarm in result.alarms}


def test_spikes_that_do_not_capture_are_asystole(data):
    result = run(data, "faults/pace_nocapture_3mV.csv")
    assert len(result.beats) == 14
    assert [(alarm.kind, alarm.start) for alarm in result.alarms] == [("asystole", pytest.approx(15.8, abs=0.4))]


def test_atrial_spikes_do_not_take_the_marks(data):
    beats_s = run(data, "faults/pace_atrial_10mV.csv").beats
    assert (len(beats_s), beats_s[0]) == (23, pytest.approx(0.5, abs=0.02))


def test_a_mouse_gets_no_rate_and_a_notice(fixbeat, data):
    outcome = fixbeat("run", data / "faults/mouse_600_bpm.csv", "--json")
    assert '"heart_rate_bpm": null' in outcome.out
    assert "too fast" in outcome.err


def test_fibrillation_has_no_beats_and_is_no_small_animal(data):
    result = run(data, "cudb/cu01.hea")
    under_vf = [alarm for alarm in result.alarms if alarm.kind == "vf"]
    assert sum(alarm.end - alarm.start for alarm in under_vf) > 280
    assert not any(alarm.start <= beat_s <= alarm.end for alarm in under_vf for beat_s in result.beats)
    assert not any("too fast" in notice for notice in result.notices)


def test_a_step_to_a_faster_sinus_rhythm_is_learned(data):
    recording = fixbeat_sim.read(data / "cpr/zoll.hea", channel=0)
    result = fixbeat_sim.run(
        recording.signal_mv[round(2780 * recording.fs) :][: round(300 * recording.fs)], recording.fs
    )
    assert np.mean(result.kinds[result.beats > 70] == "N") > 0.95


def test_a_steady_wide_rhythm_is_of_one_kind_and_no_vt(data):
    result = run(data, "faults/wide_qrs_false_vt.csv")
    assert len(set(result.kinds)) == 1
    assert "vt" not in raised(result)


def test_a_signal_at_its_upper_rail_is_lead_off(data):
    assert raised(run(data, "faults/holter_rail_asystole.csv")) & {"lead_off", "asystole"} == {"lead_off"}


def test_intervals_that_drift_smoothly_are_not_af(data):
    assert "af" not in raised(run(data, "faults/apple_false_af.csv"))


def test_the_second_beat_can_be_ventricular(data):
    assert np.flatnonzero(run(data, "user-files/polar_h10.csv").labels == "V")[0] == 1


@pytest.mark.parametrize("name", ["v806s", "v772s", "v221l", "b268s", "b495l", "b757l", "a653l", "a670s"])
def test_true_alarms_of_bedside_monitors_are_raised(data, name):
    [case] = [case for case in icu.cases(data / "cinc2015") if case.record.name == name]
    assert case.true
    assert icu.is_flagged(case, {})


def test_a_paced_rhythm_is_not_vf(data):
    assert "vf" not in raised(fixbeat_sim.run(fixbeat_sim.read(data / "cinc2015/a776s", channel="0"), engine=ENGINE))
