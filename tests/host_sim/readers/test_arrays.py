import numpy as np
import pytest

from fixbeat_sim.errors import InputError
from fixbeat_sim.readers import from_array
from support.ecg_files import COUNTS, MV, UV, lines, read_text

NOISE = np.random.default_rng(0).normal(size=20_000)


@pytest.mark.parametrize("values", [MV / 1000, UV + 0.5, UV, COUNTS, COUNTS * 4], ids=["V", "uV", "int", "10", "12"])
def test_other_units_are_converted_and_told_as_in_a_file(tmp_path, values):
    array, file = from_array(values), read_text(tmp_path, lines("{}", values), fs=250)
    np.testing.assert_allclose(array.signal_mv, file.signal_mv)
    assert array.rails_mv == file.rails_mv
    assert file.notices[0].split("; ")[-1] in array.notices[0]


def test_volts_are_found_behind_a_long_gap():
    recording = from_array(np.concatenate([np.full(20_000, np.nan), MV / 1000]))
    np.testing.assert_allclose(recording.signal_mv[20_000:], MV)


@pytest.mark.parametrize(
    "values",
    [MV, MV / 20, MV * 10, MV + 300, np.zeros(999), NOISE / 1000, np.concatenate([NOISE.cumsum() / 1e5, MV]), [np.nan]],
    ids=["usual", "small", "large", "offset", "flat", "faint noise", "asystole first", "invalid"],
)
def test_whatever_could_be_millivolts_is_left_alone(values):
    recording = from_array(values)
    np.testing.assert_array_equal(recording.signal_mv, values)
    assert recording.notices == []


def test_stated_units_go_before_the_guess():
    np.testing.assert_array_equal(from_array(UV, units="mV").signal_mv, UV)
    np.testing.assert_allclose(from_array(MV, units="uV").signal_mv, MV / 1000)
    with pytest.raises(InputError, match="unknown units"):
        from_array(MV, units="kV")
