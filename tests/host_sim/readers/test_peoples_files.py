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
        ("user-files/bitalino_exercise.txt", [], 1000, 32, 107),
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
    [("ad8232_too_slow.csv", "too slow"), ("arduino_trailing_comma.txt", r"--fs \(its hum suggests 160 on 50 Hz")],
)
def test_refusals(data, name, words):
    with pytest.raises(InputError, match=words):
        read(data / "user-files" / name)
