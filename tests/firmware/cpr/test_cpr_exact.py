"""The firmware equals its integer reference, on every engine, however it is cut, and whatever it is fed."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fixbeat_sim.engines.choice import streams_of
from fixbeat_sim.engines.loader import load
from fixbeat_sim.formats import to_microvolts
from fixbeat_sim.options.compressions import marks
from fixbeat_sim.reference import cpr as reference
from fixbeat_sim.reference.cpr import smoother
from fixbeat_sim.reference.model import Model
from fixbeat_sim.synthetic import cpr
from fixbeat_sim.synthetic.ecg import sinus
from support.stand_in_boards import need_emulator

STREAMS = ("compressions", "compression_rate", "amplitude", "artifact", "cpr")
FILTERS = [{}, {"filter": "classic"}]
HARSHEST = {"filter": "classic", "harmonics": 10, "step_q16": 65535, "gap_samples": 300}


def firmware(mode, options, ecg, aux, block):
    chain = load(mode, "fixbeat.chain").Chain(block)
    load(mode, "fixbeat.cpr").attach(chain, options)
    parts = []
    for start in range(0, len(ecg), block):
        count = len(ecg[start : start + block])
        np.frombuffer(chain.raw, np.int32)[:count] = ecg[start : start + block]
        np.frombuffer(chain.aux, np.int32)[:count] = aux[start : start + block]
        chain.process(count)
        parts.append([chain.streams[name][:count] for name in STREAMS])
    return dict(zip(STREAMS, np.hstack(parts), strict=True))


def assert_exact(streams, options, ecg, aux):
    model = Model(ecg.astype(np.int64), aux.astype(np.int64))
    reference.integer(model, options)
    for name in STREAMS:
        np.testing.assert_array_equal(streams[name], model.streams[name], err_msg=name)


def full_scale(kind, samples, seed):
    rng = np.random.default_rng(seed)
    if kind == "noise":
        return rng.choice([-32767, 32767], samples)
    if kind == "small":
        return rng.integers(-300, 300, samples)
    return np.where(np.arange(samples) // rng.choice([3, 8, 25, 70, 400]) % 2, 32767, -32767)


intervals = st.one_of(st.integers(45, 310), st.integers(1, 1500), st.sampled_from([49, 50, 249, 250, 299, 300]))
kinds = st.sampled_from(["noise", "small", "square"])


@pytest.mark.parametrize("options", [*FILTERS, HARSHEST])
@given(gaps=st.lists(intervals, min_size=3, max_size=14), kind=kinds, block=st.integers(1, 700))
def test_any_instants_any_signal_any_cut(options, gaps, kind, block):
    aux = np.zeros(sum(gaps) + 800, int)
    aux[np.cumsum(gaps) - 1] = 1
    ecg, options = full_scale(kind, len(aux), block), options | {"source": "marks"}
    assert_exact(firmware("jit", options, ecg, aux, block), options, ecg, aux)


@pytest.mark.parametrize("options", FILTERS)
@settings(max_examples=12)
@given(source=st.sampled_from(["channel", "switch"]), seed=st.integers(0, 999), block=st.integers(1, 700))
def test_any_sensor_any_cut(options, source, seed, block):
    rng = np.random.default_rng(seed)
    pieces = [np.sin(np.arange(700) / rng.uniform(8, 50)) * 10 ** rng.uniform(0, 4) for _ in range(5)]
    aux = np.rint(np.concatenate(pieces) + rng.normal(0, 3, 3500)).astype(int)
    ecg, options = full_scale("small", len(aux), seed), options | {"source": source}
    assert_exact(firmware("jit", options, ecg, aux, block), options, ecg, aux)


@pytest.mark.parametrize("options", FILTERS)
@settings(max_examples=8)
@given(seed=st.integers(0, 999), block=st.integers(1, 700))
def test_found_instants_any_cut(options, seed, block):
    """Series that start, stop and change their rate abruptly, so that instants come in arrears."""
    rng = np.random.default_rng(seed)
    edges_s = np.cumsum([rng.uniform(0, 2), 7, rng.uniform(0.5, 4), 4, rng.uniform(0.5, 2), 3])
    signal_mv = sinus(25, rng.uniform(30, 130))[0]
    for start_s, end_s in edges_s.reshape(-1, 2):
        signal_mv += cpr.artifact(cpr.instants(start_s, end_s, rng.uniform(75, 145)), 25, rng.uniform(0.5, 5), seed)
    ecg, options = to_microvolts(signal_mv), options | {"source": "ecg"}
    streams = firmware("jit", options, ecg, 0 * ecg, block)
    assert streams["amplitude"].any()
    assert_exact(streams, options, ecg, 0 * ecg)


def test_full_scale_overflows_nothing_in_the_finder():
    pieces = [full_scale("square", 400, seed) for seed in range(5)] + [full_scale("noise", 300, 0), np.zeros(300, int)]
    ecg = np.concatenate([np.rint(32767 * np.sin(np.arange(1500) / 22)).astype(int), *pieces])
    streams = firmware("checked", {"source": "ecg"}, ecg, 0 * ecg, 100)
    assert streams["amplitude"].any()
    assert_exact(streams, {"source": "ecg"}, ecg, 0 * ecg)


@pytest.mark.parametrize("options", [*FILTERS, HARSHEST])
@pytest.mark.parametrize("source", ["marks", "channel"])
def test_full_scale_overflows_nothing(options, source):
    ecg = np.concatenate([full_scale("square", 500, seed) for seed in range(4)] + [full_scale("noise", 400, 0)])
    time = np.arange(len(ecg))
    aux = np.where(time // np.where(time < 1200, 25, 140) % 2, 32767, -32768)
    aux = (np.diff(aux, prepend=0) > 0).astype(int) if source == "marks" else aux
    options = options | {"source": source}
    streams = firmware("checked", options, ecg, aux, 100)
    assert streams["amplitude"].any()
    assert_exact(streams, options, ecg, aux)


@pytest.mark.parametrize(
    ("engine", "options"),
    [
        *product(
            ["cpython", "micropython"],
            [{"source": "marks", "filter": "classic"}, {"source": "channel"}, {"source": "ecg"}],
        ),
        ("pico", {"source": "ecg"}),
    ],
)
def test_engines(engine, options):
    if engine == "pico":
        need_emulator("1.28")
    series_s = cpr.instants(0.3, 4.5)
    ecg = to_microvolts(sinus(6)[0] + cpr.artifact(series_s, 6))
    sensor = np.rint(900 * cpr.acceleration(series_s, 6)).astype(np.int32)
    aux = marks(series_s, len(ecg), []) if options["source"] == "marks" else sensor
    streams = streams_of(engine, {"cleanup": False, "cpr": options}, ecg, aux)
    assert np.abs(streams["artifact"]).max() > 500
    assert_exact(streams, options, ecg, aux)


def test_the_networks_sums_fit_32_bits():
    _, hidden, gates = (np.abs(part) for part in smoother.model_parts())
    inputs = np.full(hidden.shape[1] - 1, 2**13)
    hidden_sums = hidden[:, 0] + hidden[:, 1:] @ inputs
    gate_sums = gates[:, 0] + gates[:, 1:] @ np.concatenate([inputs, hidden_sums >> 8])
    assert max(*hidden_sums, *gate_sums) < 2**31


def test_tables_follow_their_formulas():
    tables = load("cpython", "fixbeat.cpr.tables")
    for steps, bits in ((1024, 12), (256, 10), (64, 10)):
        exact = 2**bits * np.sin(2 * np.pi * np.arange(steps + steps // 4 + 1) / steps)
        np.testing.assert_array_equal(tables.sine_table(steps, bits), 2**15 + np.rint(exact))
    exact = 4096 * np.polyval([70, -315, 540, -420, 126, 0, 0, 0, 0, 0], np.linspace(0, 1, 257))
    np.testing.assert_allclose(tables.ramp_table(), exact, atol=0.5001)


@pytest.mark.parametrize("bad", [{"source": "pedal"}, {"filter": "best"}, HARSHEST | {"harmonics": 11}])
def test_a_board_refuses_bad_settings(bad):
    with pytest.raises(ValueError, match=r"unknown|range"):
        firmware("cpython", {"source": "marks"} | bad, np.zeros(1), np.zeros(1), 1)
