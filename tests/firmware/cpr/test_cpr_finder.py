"""Compressions found in the ECG alone."""

import numpy as np
import pytest

import fixbeat_sim
from fixbeat_sim import InputError
from fixbeat_sim.synthetic import cpr, rhythms
from fixbeat_sim.synthetic.ecg import sinus
from fixbeat_tools.scoring import arrests, mixtures
from fixbeat_tools.scoring.cpr import gain_db, score_arrest

HEARTS = {
    "sinus": sinus(30, 72)[0],
    "sinus at the rate of compressions": sinus(30, 110)[0],
    "a wide rhythm at that rate": rhythms.ventricular_tachycardia(30, 110),
    "vt": rhythms.ventricular_tachycardia(30, 170),
    "flutter at twice that rate": rhythms.flutter(30, 220),
    "vf": rhythms.fibrillation(30),
    "asystole": rhythms.flat(30),
    "a lead off": np.full(7500, np.nan),
}


def run(signal_mv, **options):
    return fixbeat_sim.run(signal_mv, engine="jit", stages=True, **options)


@pytest.mark.parametrize("heart", HEARTS)
def test_a_heart_alone_passes_untouched(heart):
    result = run(HEARTS[heart], find_compressions=True)
    assert len(result.compressions) == 0
    np.testing.assert_array_equal(result.ecg, run(HEARTS[heart]).ecg)


@pytest.mark.parametrize("rate_per_min", [80, 110, 140])
@pytest.mark.parametrize("heart", ["sinus", "vf", "asystole"])
def test_the_rate_is_shown_and_the_artifact_removed(heart, rate_per_min):
    series_s = cpr.instants(1, 29, rate_per_min)
    artifact_mv = cpr.artifact(series_s, 30, 0.7)
    mixed_mv = HEARTS[heart] + artifact_mv
    result = run(mixed_mv, find_compressions=True)
    assert np.median(result.streams["compression_rate"][2500:7000]) == pytest.approx(rate_per_min, rel=0.03)
    assert gain_db(run(HEARTS[heart]).ecg, run(mixed_mv).ecg, result.ecg, mixtures.Artifact(artifact_mv, series_s)) > 7


@pytest.mark.parametrize("name", ["smoother", "classic"])
def test_starts_and_pauses(name):
    first_s, second_s = cpr.instants(4, 14), cpr.instants(20, 29, seed=1)
    signal_mv = sinus(30, 45)[0] + cpr.artifact(first_s, 30) + cpr.artifact(second_s, 30)
    amplitude = run(signal_mv, find_compressions=True, cpr_filter=name).streams["amplitude"]
    assert not amplitude[arrests.within([(0, 2.5), (16.2, 18.3)], 7500)].any()
    assert amplitude[arrests.within([(5, 13.5), (20.5, 28.5)], 7500)].all()


def test_the_scale_and_sign_do_not_matter():
    series_s = cpr.instants(2, 28)
    signal_mv = HEARTS["sinus"] + cpr.artifact(series_s, 30)
    counts = [len(run(scale * signal_mv, units="mV", find_compressions=True).compressions) for scale in (0.2, -1, 8)]
    assert counts == pytest.approx([len(series_s)] * 3, abs=4)


@pytest.mark.parametrize("options", [{"compressions": [1, 2]}, {"compression_signal": np.zeros(7500)}])
def test_two_sources_are_refused(options):
    with pytest.raises(InputError, match="two sources"):
        run(HEARTS["sinus"], find_compressions=True, **options)


def test_a_real_arrest(data):
    arrest = next(arrest for arrest in arrests.load_all(data) if arrest.name == "slow_rhythm")
    row = score_arrest(arrest, {})
    assert row["compressed_s"] == 233
    assert row["found"] > 85
    assert row["found_elsewhere"] < 35  # the edges of three short pauses
