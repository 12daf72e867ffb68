"""Files as people saved them, with the rates and beats that their description gives."""

import json

import pytest

from fixbeat_sim import InputError, read, run


@pytest.mark.parametrize(
    ("name", "flags", "fs", "beats", "bpm"),
    [
        ("courses/glasgow/ECG_msc_matric_4.dat", ["--fs", 250], 250, 20, 60),
        ("courses/glasgow/ECG_msc_matric_5.dat", ["--fs", 250], 250, 19, 58),
        ("courses/brno/sinus.wav", [], 500, 9, 55),
        ("courses/brno/FIB.wav", [], 500, 22, 135),
        ("courses/brno/KES.wav", [], 500, 25, 152),
        ("user-files/apple_watch_en.csv", [], 512.508, 35, 70),
        ("user-files/apple_watch_de.csv", [], 512, 35, 70),
        ("user-files/polar_h10.csv", [], 130.17, 103, 91),
        ("user-files/arduino_micros.csv", [], 256.3, 14, 83),
        ("user-files/arduino_trailing_comma.txt", ["--fs", 160], 160, 25, 70),
        ("user-files/arduino_serial_monitor.txt", [], 250, 29, 68),
        ("user-files/bitalino.txt", [], 1000, 24, 77),
        ("user-files/bitalino_exercise.txt", [], 1000, 32, 107),
        ("faults/opensignals_plux.txt", [], 200, 11, 58),
        ("faults/labchart_units_emg_ecg.txt", [], 250, 23, 70),
        ("faults/biopac_notime.txt", [], 250, 23, 70),
        ("faults/movesense.json", [], 125, 23, 70),
        ("faults/withings_signal.csv", [], 300, 23, 70),
        ("faults/fitbit_api.json", [], 250, 23, 70),
        ("faults/fitbit.csv", ["--fs", 250], 250, 23, 70),
        ("faults/nox.lvm", [], 250, 23, 70),
        ("faults/object_array.npz", [], 250, 23, 70),
        ("faults/repeated_packets.csv", [], 130, 46, 70),
        ("faults/polar_mixed_rows.csv", [], 100, 32, 65),
        ("faults/glued_lines_arduino.txt", ["--fs", 500], 500, 36, 71),
        ("faults/lead_words_arduino.txt", ["--fs", 500], 500, 29, 71),
        ("faults/unsigned_16bit.csv", [], 250, 35, 70),
        ("faults/rounded_index_arduino.csv", ["--fs", 500], 500, 40, 71),
        ("faults/bpm_ibi_ecg_arduino.csv", ["--fs", 500], 500, 36, 71),
    ],
)
def test_beats_and_rate(data, fixbeat, name, flags, fs, beats, bpm):
    assert read(data / name, *flags[1:]).fs == pytest.approx(fs, rel=1e-4)
    result = json.loads(fixbeat("run", data / name, "--json", "--engine", "cpython", *flags).out)
    assert len(result["beats"]) == pytest.approx(beats, abs=2)
    assert result["heart_rate_bpm"] == pytest.approx(bpm, abs=3)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("generator.edf", "channel 'ECG' of 11; 200 Hz from the header; uV"),
        ("ad8232_hum_only.csv", "60 Hz mains hum"),
        ("ad8232_broken_log.csv", "are repeated"),
        ("ad8232_broken_log.csv", "are zero or full scale"),
    ],
)
def test_notices(data, name, words):
    assert words in "\n".join(read(data / "user-files" / name).notices)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("user-files/ad8232_too_slow.csv", "too slow"),
        ("user-files/arduino_trailing_comma.txt", r"--fs \(its hum suggests 160 on 50 Hz"),
        ("faults/shimmer_no_units.csv", "none of 'TEST_EMG_CH1_24BIT_UNCAL', 'TEST_EMG_CH2_24BIT_UNCAL'"),
        ("faults/example.scp", "SCP-ECG"),
        ("faults/gaps_of_days.csv", "644.4 hours in all"),
        ("faults/rounded_index_arduino.csv", "only a count.*--fs"),
        ("faults/hum_hint_harmonic.csv", "--fs$"),
        ("faults/hum_hint_no_hum.csv", "--fs$"),
        ("faults/labchart_no_ecg.txt", "no channel looks like an ECG.*--channel"),
    ],
)
def test_refusals(data, name, words):
    with pytest.raises(InputError, match=words):
        read(data / name)


@pytest.mark.parametrize(
    ("name", "fs", "samples"),
    [
        ("biopac_notime.txt", 250, 5000),
        ("repeated_packets.csv", 130, 5200),
        ("polar_mixed_rows.csv", 100, 2971),
        ("hash_frames.txt", 360, 432),
        ("recording_tabs.csv", 250, 980),
    ],
)
def test_no_sample_is_added_or_lost(data, name, fs, samples):
    recording = read(data / "faults" / name)
    assert (recording.fs, recording.samples) == (pytest.approx(fs, rel=1e-4), samples)


def test_words_are_a_lead_that_is_off(data):
    result = run(read(data / "faults/lead_words_arduino.txt", fs=500), engine="cpython")
    (alarm,) = result.alarms
    assert (result.samples, alarm.kind) == (7500, "lead_off")
    assert (alarm.start, alarm.end) == pytest.approx((12, 18), abs=1.2)


def test_a_line_of_settings_above_a_row_of_samples_is_none_of_them(data):
    beats = run(read(data / "faults/rate_line_as_sample.csv", fs=250), engine="cpython").beats
    assert (len(beats), beats[0]) == (25, pytest.approx(0.42, abs=0.02))
