"""The cases of `score --task rhythms`, on drawn waves."""

import pytest

from fixbeat_sim.synthetic.ecg import QRS
from fixbeat_sim.synthetic.waves import Heart, drawn
from fixbeat_tools.scoring.rhythms import CASES, fault

HEARTS = {
    "plain": Heart(),
    "tall P": Heart(
        [drawn([(-0.17, 0.02, 0.22)])],
        [drawn([*QRS, (0.28, 0.055, 0.15)])],
        [drawn([(0, 0.03, 0.9), (0.05, 0.02, 0.4), (0.29, 0.06, -0.35)])],
    ),
    "inverted": Heart(
        [drawn([(-0.19, 0.026, -0.1)])],
        [drawn([(0, 0.012, -0.7), (0.03, 0.01, 0.3), (0.27, 0.05, -0.3)])],
        [drawn([(-0.04, 0.015, -0.3), (0, 0.025, 2), (0.25, 0.06, -0.7)])],
    ),
}


@pytest.mark.parametrize(("seed", "heart"), list(enumerate(HEARTS)))
@pytest.mark.parametrize("case", CASES)
def test_a_lasting_rhythm_is_right(case, heart, seed):
    assert fault(case, HEARTS[heart], seed) == ""
