"""The clips that the default detector is fitted on: recorded and drawn ECGs, each spoiled in its own way."""

from collections.abc import Iterator

import numpy as np
from detector_hearts import add_ectopics, add_run, arrested, borrowed, drawn, paced, spikes, stop_ventricles
from detector_sources import Clip, Source, beat_height_mv, excerpt, random_excerpt, spread, stretched
from numpy.random import Generator

from fixbeat_sim.formats import FS_HZ, Floats


def _noise(clip: Clip, noises: list[Floats], rng: Generator) -> Floats:
    """What movement adds to beats of size 1, throughout or in bursts."""
    count, times_s = len(clip.signal_mv), clip.times_s
    total = np.zeros(count)
    for noise, chance, most in zip(noises, (0.55, 0.35, 0.3), (0.8, 0.35, 1.0), strict=True):
        if rng.random() < chance:
            part = stretched(noise, int(rng.integers(len(noise) - 2 * count)), spread(rng, 0.7, 1.5), count)
            total += (part - part.mean()) * spread(rng, most / 12, most) * rng.choice([-1, 1])
    if rng.random() < 0.3:
        total += rng.normal(0, spread(rng, 0.02, 0.3), count)
    if rng.random() < 0.6:
        knots_s = np.arange(0, clip.seconds + 8, spread(rng, 0.5, 8))
        total *= np.interp(times_s, knots_s, np.clip(rng.normal(0.4, 1, len(knots_s)), 0, 1.2))
    for _ in range(rng.choice([0, 0, 0, 1, 4])):  # an electrode slips, and settles
        after_s = times_s[: count - rng.integers(count)]
        pop = (1 - np.exp(-after_s / spread(rng, 0.002, 0.05))) * np.exp(-after_s / spread(rng, 0.1, 2))
        total[count - len(pop) :] += pop * spread(rng, 0.3, 8) * rng.choice([-1, 1])
    return total


def _humming(clip: Clip, chance: float, rng: Generator) -> Clip:
    if rng.random() < chance:
        hum = np.sin(2 * np.pi * (rng.choice([50, 60]) * clip.times_s + rng.random()))
        clip.signal_mv += spread(rng, 0.05, 1) * hum
    return clip


def _spoiled(clip: Clip, donors: list[Source], noises: list[Floats], rng: Generator, noisy: float, ill: float) -> Clip:
    """`noisy` is the chance of movement, and `ill` about that of each of a run, a standstill and a pacemaker."""
    size_mv, planned_s = beat_height_mv(clip), clip.beats_s
    wanted_mv = spread(rng, 0.4, 2.5) if rng.random() < 0.7 else spread(rng, 0.06, 6)
    has_pacemaker = rng.random() < ill
    if len(clip.beats_s) > 3 and rng.random() < 1.25 * ill:
        add_run(clip, borrowed(donors, rng), rng)
    elif len(clip.beats_s) > 3 and rng.random() < (0.6 if has_pacemaker else 1.5 * ill):
        stop_ventricles(clip, borrowed(donors, rng), rng)
        noisy, wanted_mv = noisy / 6, spread(rng, 0.5, 2)
    elif not has_pacemaker and rng.random() < 0.3:
        add_ectopics(clip, borrowed(donors, rng), rng)
    signal = clip.signal_mv / size_mv
    if rng.random() < 0.15:
        changed = np.abs(clip.times_s - rng.uniform(0, clip.seconds)) < rng.uniform(2, 15)
        signal *= np.where(changed, spread(rng, max(0.12, 0.1 / wanted_mv), 4), 1)
    if rng.random() < noisy:
        signal += _noise(clip, noises, rng)
    hiss_mv = min(spread(rng, 0.002, 0.03), wanted_mv / 20)
    clip.signal_mv = wanted_mv * rng.choice([-1, 1]) * signal + rng.normal(0, hiss_mv, len(signal))
    if has_pacemaker:
        clip.signal_mv += spikes(planned_s, clip.seconds, rng)
    return _humming(clip, 0.08, rng)


def _heartless(rng: Generator) -> Clip:
    """Half a minute of the amplifier's noise, perhaps with a pacemaker."""
    signal_mv = rng.normal(0, spread(rng, 0.003, 0.04) if rng.random() < 0.7 else spread(rng, 0.04, 0.5), 30 * FS_HZ)
    if rng.random() < 0.65:
        signal_mv += spikes(np.arange(rng.random(), 30, rng.uniform(0.5, 1.2)), 30, rng)
    return Clip(signal_mv, np.empty(0), np.empty(0))


def _stressed(clip: Clip, motion: Floats, rng: Generator) -> Clip:
    """After a calm start, electrode motion as large as the beats, for as long as the clip lasts."""
    count = len(clip.signal_mv)
    part = stretched(motion, int(rng.integers(len(motion) - 2 * count)), spread(rng, 0.8, 1.25), count)
    part -= np.convolve(part, np.ones(500) / 500, "same")
    strength = beat_height_mv(clip) * spread(rng, 0.3, 1.1) * np.clip(clip.times_s - rng.uniform(5, 12), 0, 1)
    clip.signal_mv = (clip.signal_mv + strength * part * rng.choice([-1, 1])) * spread(rng, 0.4, 2.5)
    return clip


def clips(strips: list[Source], holters: list[Source], noises: list[Floats], rng: Generator) -> Iterator[Clip]:
    """About 200 hours."""
    for source in holters:
        for start_s in range(0, 1800, 120):
            if clip := excerpt(source, start_s, 120, 1, np.array([1.0, 0.0])):
                yield clip
        for _ in range(130):
            if clip := random_excerpt(source, 30, rng):
                yield _spoiled(clip, holters, noises, rng, noisy=0.45, ill=0.1)
        for start_s in rng.choice(source.beats_s[:-10], 300) + rng.uniform(0.06, 0.35, 300):  # a T wave comes first
            if clip := excerpt(source, start_s, 1.6, spread(rng, 0.8, 1.25), np.array([1, rng.normal(0, 0.4)])):
                clip.drop_beats(-1, 0.02)
                clip.signal_mv *= spread(rng, 0.6, 1.6) * rng.choice([-1, 1])
                yield _humming(clip, 0.3, rng)
        for _ in range(14):
            if clip := random_excerpt(source, 80, rng):
                yield _stressed(clip, noises[0], rng)
    for source in strips:
        for _ in range(18):
            speed = spread(rng, 0.8, 1.25)
            if clip := excerpt(source, 0, 10 / speed, speed, np.ones(1)):
                clip.margin_s = 0.5 / speed
                yield _spoiled(clip, holters, noises, rng, noisy=0.35, ill=0.03)
    for _ in range(3500):
        yield _spoiled(drawn(rng), holters, noises, rng, noisy=0.2, ill=0.3)
    for _ in range(1300):
        yield _heartless(rng)
        yield arrested(rng)
    for _ in range(2000):
        yield paced(borrowed(holters, rng), rng)
