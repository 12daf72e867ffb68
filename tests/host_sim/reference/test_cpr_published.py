"""The published method in float."""

import numpy as np
import pytest
from scipy.io import loadmat

import fixbeat_sim
from fixbeat_sim import InputError
from fixbeat_sim.reference.cpr import remove_cpr_artifact

INSTANTS = np.arange(400, 5000, 140)
PERIODIC = np.cos(2 * np.pi * np.arange(5000) / 140) + 0.5 * np.sin(4 * np.pi * np.arange(5000) / 140)


@pytest.fixture(scope="module")
def matlab(data):
    files = (loadmat(data / "cpr" / f"classic_{part}.mat", squeeze_me=True) for part in ("input", "expected"))
    return {name: value for file in files for name, value in file.items()}


def test_the_function_matches_matlab(matlab):
    result = remove_cpr_artifact(matlab["xECG"], matlab["PC"] - 1)
    pairs = {"xECG_hat": result.cleaned, "cpr_hat": result.artifact, "aRef": result.amplitude, "pRef": result.phase}
    for name, values in (pairs | {"PC_kept": result.instants + 1, "mCC": result.gap_limit}).items():
        np.testing.assert_allclose(values, matlab[name], rtol=0, atol=1e-12, err_msg=name)


def test_the_command_matches_matlab(matlab, data, fixbeat, tmp_path):
    flags = ("--engine", "reference", "--cpr-filter", "classic", "--no-cleanup", "--out", tmp_path)
    assert fixbeat("run", data / "cpr" / "classic_input.mat", *flags).status == 0
    table = np.genfromtxt(tmp_path / "classic_input.csv", delimiter=",", names=True)
    for written in (table, loadmat(tmp_path / "classic_input.mat", squeeze_me=True)):
        for ours, theirs in (("ecg", "xECG_hat"), ("artifact", "cpr_hat"), ("amplitude", "aRef")):
            np.testing.assert_allclose(written[ours], matlab[theirs], rtol=0, atol=1e-12)


def test_the_integer_filter_is_35_db_from_float(matlab):
    exact = remove_cpr_artifact(matlab["xECG"], matlab["PC"] - 1, gap_limit=250).cleaned
    options = {"compressions": (matlab["PC"] - 1) / 250, "cpr_filter": "classic", "cleanup": False}
    integer = fixbeat_sim.run(matlab["xECG"], engine="jit", **options).ecg
    assert 10 * np.log10(np.sum(exact**2) / np.sum((integer - exact) ** 2)) > 35


def test_coefficients_carry_over_and_weights_hold_a_harmonic():
    first = remove_cpr_artifact(PERIODIC[: INSTANTS[-1] + 1], INSTANTS, harmonics=2)
    start = first.coefficients.copy()
    again = remove_cpr_artifact(PERIODIC, INSTANTS, harmonics=2, coefficients=start)
    assert np.std(again.cleaned[400:600]) < 0.1 * np.std(first.cleaned[400:600])
    assert np.array_equal(start, first.coefficients)
    held = remove_cpr_artifact(PERIODIC, INSTANTS, harmonics=2, weights=[1, 0])
    assert held.coefficients[:, 0].any() and not held.coefficients[:, 1].any()


def test_floor_and_gap_limit():
    instants = np.concatenate([INSTANTS[:8], [2000], INSTANTS[20:]])
    result = remove_cpr_artifact(PERIODIC, instants, floor=0.25)
    assert result.amplitude[[100, 1000, 2000]] == pytest.approx([0, 1, 0.25])
    assert 2000 not in result.instants
    assert remove_cpr_artifact(PERIODIC, instants, gap_limit=1500).amplitude[2000] == 1


def test_untidy_instants_and_nan():
    holed = PERIODIC.copy()
    holed[900] = np.nan
    untidy = remove_cpr_artifact(holed, [*INSTANTS[::-1], INSTANTS[3], -5, 9000, np.nan])
    assert np.array_equal(untidy.cleaned, remove_cpr_artifact(np.nan_to_num(holed), INSTANTS).cleaned)


@pytest.mark.parametrize("instants", [[], [700], [700, 950]])
def test_without_a_series_nothing_is_filtered(instants):
    assert np.array_equal(remove_cpr_artifact(PERIODIC, instants, gap_limit=250).cleaned, PERIODIC)


@pytest.mark.parametrize(
    "bad",
    [
        {"instants": [1.6, 2.15]},
        {"harmonics": 0},
        {"step": 0.3},
        {"step": np.nan},
        {"weights": [1, 1]},
        {"coefficients": np.zeros(5)},
        {"floor": 2},
        {"gap_limit": 0},
    ],
)
def test_refusals(bad):
    with pytest.raises(InputError):
        remove_cpr_artifact(PERIODIC, **{"instants": INSTANTS} | bad)
