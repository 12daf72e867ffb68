"""Files as people saved them, with the rates and beats that their description gives."""

import json

import pytest

from fixbeat_sim import InputError, read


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
        ("user-files/bitalino_exercise.txt", [], 1000, 31, 104),  # truly 32 at 107, but a jolt hides one beat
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
