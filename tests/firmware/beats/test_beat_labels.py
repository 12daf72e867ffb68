import numpy as np
import pytest

import fixbeat_sim
from fixbeat_sim import readers
from fixbeat_sim.options.detector import DETECTORS
from fixbeat_sim.synthetic import rhythms
from fixbeat_sim.synthetic.ecg import P_WAVE, VENTRICULAR
from fixbeat_sim.synthetic.patient import play
from fixbeat_sim.synthetic.script import Script
from fixbeat_sim.synthetic.waves import Heart, drawn
from support.beats_rig import GAP, UNSURE, at_rate, heart


def with_pauses(labels, rr_s=0.8):
    """Each V comes early, and the beat after it on time."""
    early = np.array([label == "V" for label in labels])
    return np.diff(rr_s * (np.arange(len(labels)) + 1 - 0.35 * early), prepend=0)


@pytest.mark.parametrize("gain", [1, -1, 0.2, 10])
@pytest.mark.parametrize("labels", ["NNNNV" * 10, "NNV" * 20, "NNN" + "NV" * 200])
def test_premature_wide_beats_are_v_in_any_lead(labels, gain):
    assert heart(with_pauses(labels), labels, gain).labels == labels


def test_a_ventricular_first_beat_does_not_stay_the_normal_one():
    labels = "VN" * 30
    assert heart(with_pauses(labels), labels).labels[5:] == labels[5:]


def test_premature_beats_of_normal_shape_are_not_v():
    assert "V" not in heart(with_pauses("NNNNV" * 10)).labels


def test_wide_beats_are_normal_in_a_heart_that_has_no_others():
    assert "V" not in heart(at_rate(70, 50), waves=(P_WAVE, *VENTRICULAR)).labels


def test_a_new_shape_becomes_normal_when_it_lasts():
    assert "V" not in heart(at_rate(70, 500), "N" * 200 + "V" * 300).labels[350:]


def test_after_a_long_gap_the_shape_is_learned_afresh():
    seen = heart(at_rate(60, 130), "N" * 100 + "V" * 30, doubts=[(99.5, 103.5, GAP)])
    assert "V" not in seen.labels


def test_beats_in_noise_are_not_called_ventricular():
    labels = "NNNNV" * 4
    assert heart(with_pauses(labels), labels, doubts=[(6, 10, UNSURE)]).labels == "NNNNVNNNNNNNNNVNNNNV"


def test_ventricular_tachycardia_does_not_become_normal_by_lasting():
    labels = "N" * 20 + "V" * 1500 + "N" * 20
    assert heart(at_rate(70, 20) + at_rate(160, 1500) + at_rate(70, 20), labels).labels == labels


@pytest.mark.parametrize("rate_bpm", [125, 190])
def test_a_sudden_run_of_a_foreign_shape_is_ventricular_even_if_it_is_narrow(rate_bpm):
    foreign = drawn([(0, 0.014, -1.0), (0.04, 0.014, 0.6), (0.2, 0.04, 0.2)])
    result = fixbeat_sim.run(play(Script().sinus(20).run(40, rate_bpm), Heart(wide=[foreign])).signal_mv)
    assert set(result.kinds[result.beats > 25]) == {"V"}


def test_a_sudden_run_of_the_normal_shape_never_turns_ventricular():
    result = fixbeat_sim.run(play(Script().sinus(20).run(100, 170, "S")).signal_mv)
    assert set(result.kinds[result.beats > 23]) == {"S"}


def test_no_beat_is_early_in_atrial_fibrillation():
    result = fixbeat_sim.run(play(Script().af(90, 110)).signal_mv)
    [start_s] = [alarm.start for alarm in result.alarms if alarm.kind == "af"]
    assert set(result.kinds[result.beats >= start_s]) == {"N"}


@pytest.mark.parametrize("detector", [name for name in DETECTORS if name != "dtu"])
def test_labels_behind_every_detector(detector):
    result = fixbeat_sim.run(rhythms.premature_beats(40), detector=detector, engine="cpython")
    late = result.beats > 10
    slots = (result.beats[late] - 0.5) / (60 / 72)
    assert late.sum() >= 28
    np.testing.assert_array_equal(result.labels[late] == "V", np.abs(slots - np.rint(slots)) > 0.2)


def test_the_course_recording_has_one_ventricular_beat(data):
    result = fixbeat_sim.run(readers.read(data / "courses/brno/KES.wav"))
    assert result.beats[result.labels == "V"] == pytest.approx([3.2], abs=0.15)


def test_the_chest_strap_recording_has_many(data):
    result = fixbeat_sim.run(readers.read(data / "user-files/polar_h10.csv"))
    assert 10 <= (result.labels == "V").sum() <= 50
    assert "af" not in {alarm.kind for alarm in result.alarms}


def test_a_start_inside_a_beat_makes_no_other_ventricular(data):
    recording = readers.read(data / "courses/brno/KES.wav")
    results = [fixbeat_sim.run(recording.signal_mv[skipped:], recording.fs) for skipped in range(0, 240, 6)]
    assert {list(result.labels).count("V") for result in results} == {1}
