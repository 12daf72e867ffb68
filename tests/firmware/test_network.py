from array import array

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fixbeat_sim.engines.loader import load
from fixbeat_sim.reference import network as reference


def firmware(name):
    return load("checked", f"fixbeat.{name}")


@given(st.integers(0, 2**32), st.sampled_from([4, 64]), st.booleans())
def test_any_table_gives_the_scores_of_the_reference_without_overflow(seed, width, extreme):
    rng = np.random.default_rng(seed)
    count = 8 * (width + 1) + 4 * 9 + 3 * 5 + 2 * width
    table = bytes([width, 8, 4, 3, *(rng.choice([0, 255], count) if extreme else rng.integers(100, 156, count))])
    features = rng.integers(-(2**22), 2**22, width) if extreme else rng.integers(-600, 600, width)
    network = firmware("network").Network(table)
    firmware("network").standardise(network, array("i", features))
    firmware("network").evaluate(network)
    assert list(network.scores) == reference.scores(table, features).tolist()


@pytest.mark.parametrize(
    ("owner", "fed"),
    [
        (lambda: firmware("beats.kind").Judge(), lambda: firmware("beats.beat").Beat()),
        (lambda: firmware("beats.atrial").Atria(), None),
        (lambda: firmware("quality.watch").Verdicts(1000, 0).odds, None),
        (lambda: firmware("cpr.finder").Finder(), None),
    ],
)
def test_each_table_fits_its_inputs_since_kernels_check_no_bounds(owner, fed):
    table, features = owner().network.table, len((fed or owner)().inputs)
    inputs, first, second, scores = table[:4]
    assert 0 <= inputs - features < 4
    assert inputs % 4 == first % 4 == second % 4 == 0
    assert len(table) == 4 + first * (inputs + 1) + second * (first + 1) + scores * (second + 1) + 2 * features


@pytest.mark.parametrize("weight", [0, 255])
@pytest.mark.parametrize("value", [-(2**15), 2**15])
def test_a_layer_has_the_headroom_that_it_states(weight, value):
    units = array("i", [1])
    firmware("network")._layer(bytes([weight] * 65), array("i", [value] * 64), 0, 64, units, 1, 0)
    assert units[0] == (8191 if (weight > 128) == (value > 0) else 0)
