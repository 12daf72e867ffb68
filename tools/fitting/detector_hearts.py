"""What the recordings have too little of: strange beats, fast wide runs, standstills and pacemakers."""

import numpy as np
from detector_sources import NARROW_S, WIDE_S, Clip, Source, beat_height_mv, spread, stretched
from numpy.random import Generator
from scipy.signal.windows import tukey

from fixbeat_sim.formats import FS_HZ, Floats
from fixbeat_sim.readers.resample import resample
from fixbeat_sim.synthetic.ecg import QRS, T_WAVE, Wave, draw_beats, pacing_spikes

_BORROWED_S = 0.14
_INPUT_RATES_HZ = (100, 100, 128, 128, 200, 250, 250, 360, 500, 500, 1000, 2000)


def _wide_waves(rng: Generator, rr_s: float) -> list[Wave]:
    width_s = rng.uniform(0.018, min(0.06, 0.21 * rr_s))
    t_s = rng.uniform(0.4, 0.62) * min(rr_s, 0.55)
    waves = [(0.0, width_s, 1.0), (t_s, rng.uniform(1.2, 2) * max(width_s, 0.03), -rng.uniform(0.15, 0.7))]
    for side in (-1, 1):
        waves.append((side * rng.uniform(1, 2.6) * width_s, rng.uniform(0.4, 1) * width_s, rng.uniform(-0.45, 0.3)))
    return waves


def drawn(rng: Generator) -> Clip:
    """Twenty seconds of a made-up heart, at 25 to 320 a minute."""
    rr_s = 60 / spread(rng, 25, 320)
    beats_s = rng.uniform(-rr_s, 0) + np.cumsum(rr_s * (1 + rng.choice([0, 0.02, 0.15]) * rng.uniform(-1, 1, 120)))
    beats_s = beats_s[beats_s < 20]
    if rr_s > 0.23 and rng.random() < 0.25:
        return Clip(draw_beats(beats_s, 20, _wide_waves(rng, rr_s)), beats_s, np.full(len(beats_s), WIDE_S))
    pace, width_s = min(rr_s / 0.83, 1.3) ** 0.5, spread(rng, 0.0065, 0.018)
    waves = [(0.0, width_s, 1.0), (-2.8 * width_s, 0.8 * width_s, -rng.uniform(0, 0.25))]
    waves.append((rng.uniform(2, 3.5) * width_s, rng.uniform(0.6, 1.2) * width_s, -spread(rng, 0.05, 1.3)))
    t_mv = spread(rng, 0.1, 2.2 if rr_s > 0.5 else 0.6) * rng.choice([1, 1, -1])
    waves.append((rng.uniform(0.22, 0.32) * pace, rng.uniform(0.03, 0.06) * min(pace, 1), t_mv))
    p_wave = (-rng.uniform(0.12, 0.22) * min(pace, 1), rng.uniform(0.017, 0.03), rng.uniform(0, 0.25))
    signal_mv = draw_beats(beats_s, 20, [p_wave, *waves])
    return Clip(signal_mv, beats_s, np.full(len(beats_s), NARROW_S))


def _bridge(clip: Clip, start_s: float, end_s: float) -> None:
    """Replace a stretch by a straight line."""
    part = clip.signal_mv[max(round(start_s * FS_HZ), 0) : max(round(end_s * FS_HZ), 0)]
    if len(part):
        part[:] = np.linspace(part[0], part[-1], len(part))


def borrowed(donors: list[Source], rng: Generator) -> Floats:
    """Somebody else's beat, most often a wide one, of height 1 and with its R peak _BORROWED_S from the start."""
    while True:
        donor = donors[rng.integers(len(donors))]
        alone = np.r_[False, (np.diff(donor.beats_s)[:-1] > 0.35) & (np.diff(donor.beats_s)[1:] > 0.6), False]
        beats_s = donor.beats_s[alone & ((donor.slack_s == WIDE_S) | (rng.random() < 0.15))]
        if len(beats_s):
            step, lead = spread(rng, 0.75, 1.3), donor.leads_mv[rng.integers(len(donor.leads_mv))]
            beat = stretched(lead, (rng.choice(beats_s) - step * _BORROWED_S) * FS_HZ, step, 140)
            beat = (beat - np.linspace(beat[0], beat[-1], len(beat))) * tukey(len(beat), 0.2)
            if np.ptp(beat[15:55]) > max(0.6 * np.ptp(beat), 0.3):
                return beat / np.ptp(beat[15:55])


def _placed(beat: Floats, times_s: Floats, count: int) -> Floats:
    signal = np.zeros(count + len(beat))
    for start in np.rint((times_s - _BORROWED_S) * FS_HZ).astype(int):
        if 0 <= start < count:
            signal[start : start + len(beat)] += beat
    return signal[:count]


def add_ectopics(clip: Clip, beat: Floats, rng: Generator) -> None:
    """Let a strange beat come early now and then, and take the place of the next one."""
    beat = beat * beat_height_mv(clip) * spread(rng, 0.5, 4) * rng.choice([-1, 1])
    earliness = rng.uniform(0.45, 0.95)
    for k in range(rng.integers(1, 12), len(clip.beats_s) - 1, rng.choice([2, 3, 5, 9])):
        before_s, due_s, after_s = clip.beats_s[k - 1 : k + 2]
        if min(due_s - before_s, after_s - due_s) > 0.5:
            _bridge(clip, due_s - 0.1, after_s - 0.22)
            clip.beats_s[k] = before_s + max(earliness * (due_s - before_s), 0.3)
            clip.slack_s[k] = WIDE_S
            clip.signal_mv += _placed(beat, clip.beats_s[k : k + 1], len(clip.signal_mv))


def add_run(clip: Clip, beat: Floats, rng: Generator) -> None:
    """Put in a run of wide beats, at 110 to 270 a minute."""
    rr_s, first = 60 / rng.uniform(110, 270), rng.integers(len(clip.beats_s) - 2)
    count = round(spread(rng, 3, 50))
    run_s = clip.beats_s[first] + rng.uniform(0.3, 0.6) + rr_s * (np.arange(count) + rng.normal(0, 0.03, count))
    size_mv = beat_height_mv(clip) * spread(rng, 0.4, 3.5) * rng.choice([-1, 1])
    end_s = np.r_[clip.beats_s[clip.beats_s > run_s[-1] + 0.5], clip.seconds + 1][0] - 0.2
    _bridge(clip, run_s[0] - 0.03, end_s)
    clip.drop_beats(clip.beats_s[first] + 0.01, end_s)
    sway = 1 + rng.uniform(0, 0.35) * np.sin(rng.uniform(1, 6) * clip.times_s)
    if rng.random() < 0.4:
        haste = max(0.45 / rr_s, 1) ** 0.6  # a fast beat is shorter
        peak = _BORROWED_S * FS_HZ
        quick = np.interp(peak + haste * (np.arange(len(beat)) - peak), np.arange(len(beat)), beat)
        run_mv = sway * _placed(quick, run_s, len(sway))
    else:
        run_mv = sway * draw_beats(run_s, clip.seconds, _wide_waves(rng, rr_s))
    if rng.random() < 0.3:  # an amplifier at its rail
        run_mv = np.minimum(run_mv, rng.uniform(0.6, 1))
    clip.signal_mv += size_mv * run_mv
    clip.add_wide_beats(run_s)


def stop_ventricles(clip: Clip, beat: Floats, rng: Generator) -> None:
    """Take away some beats, or all that follow, and leave their P waves or nothing. Slow, wide beats may take over."""
    size_mv = beat_height_mv(clip)
    first = rng.integers(len(clip.beats_s) - 2) if rng.random() < 0.8 else 0
    gone_s = clip.beats_s[first : first + rng.choice([1, 2, 4, 8, 200, 200])]
    next_s = np.r_[clip.beats_s, clip.seconds + 1][first + 1 : first + 1 + len(gone_s)]
    if rng.random() < 0.6 and np.all(clip.slack_s[first : first + len(gone_s)] == NARROW_S):
        for beat_s, following_s in zip(gone_s, next_s, strict=True):
            _bridge(clip, beat_s - 0.08, max(following_s - 0.28, beat_s + 0.1))
    else:
        _bridge(clip, gone_s[0] - 0.12, next_s[-1] - 0.12)
    clip.drop_beats(gone_s[0], gone_s[-1])
    if rng.random() < 0.35:
        escapes_s = np.arange(gone_s[0] + rng.uniform(0.5, 4), gone_s[-1], rng.uniform(0.9, 2.5))
        if rng.random() < 0.5:
            escapes_mv = _placed(beat, escapes_s, len(clip.signal_mv))
        else:
            escapes_mv = draw_beats(escapes_s, clip.seconds, _wide_waves(rng, 1))
        clip.signal_mv += size_mv * spread(rng, 0.33, 1.5) * rng.choice([-1, 1]) * escapes_mv
        clip.add_wide_beats(escapes_s)


def spikes(beats_s: Floats, seconds: float, rng: Generator) -> Floats:
    """A pacemaker that drives the atria, the ventricles, both, or nothing."""
    atrial_s, ventricular_s = beats_s - rng.uniform(0.12, 0.25), beats_s - rng.uniform(0.03, 0.09)
    unheeded_s = np.arange(rng.random(), seconds, rng.uniform(0.5, 1.2))
    choices = ([atrial_s], [ventricular_s], [ventricular_s], [atrial_s, ventricular_s], [unheeded_s])
    return _recorded_spikes(choices[rng.integers(len(choices))], seconds, rng)


def _recorded_spikes(trains_s: list[Floats], seconds: float, rng: Generator) -> Floats:
    """Each train has its own size and shape. A slow recorder turns a spike into a ringing wave."""
    fs = rng.choice(_INPUT_RATES_HZ)
    signal_mv = np.zeros(round(seconds * fs))
    for times_s in trains_s:
        height_mv = spread(rng, 0.7, 12) * rng.choice([-1, 1])
        spikes_mv = pacing_spikes(times_s, seconds, height_mv, spread(rng, 0.0005, 0.002), fs)
        if rng.random() < 0.3:  # the electrode gives the charge back
            tail = np.exp(-np.arange(round(0.1 * fs)) / (spread(rng, 0.003, 0.03) * fs))
            spikes_mv -= rng.uniform(0.3, 1) * np.convolve(spikes_mv, np.r_[0, tail / tail.sum()])[: len(spikes_mv)]
        signal_mv += spikes_mv
    return np.resize(resample(signal_mv, fs), round(seconds * FS_HZ))


def paced(beat: Floats, rng: Generator) -> Clip:
    """Paced ventricles: the complex is wide and smooth, and far less sharp than its spike. Capture may be lost."""
    due_s = np.arange(rng.random(), 24, rng.uniform(0.5, 1.1))
    beats_s = due_s[due_s < (rng.uniform(4, 16) if rng.random() < 0.4 else 24)]
    if rng.random() < 0.3:
        signal_mv = _placed(beat, beats_s, 24 * FS_HZ)
    else:
        width_s = rng.uniform(0.025, 0.055)
        waves = [(0.0, width_s, 1.0), (rng.uniform(0.7, 2) * width_s, 0.7 * width_s, rng.uniform(-0.2, 0.7))]
        waves += [(rng.uniform(0.14, 0.22), 0.05, -rng.uniform(0, 0.4))]
        waves += [(rng.uniform(0.26, 0.38), rng.uniform(0.05, 0.08), -rng.uniform(0.1, 0.8))]
        signal_mv = draw_beats(beats_s, 24, waves)
    ventricular_s = due_s - rng.uniform(0.05, 0.12)
    trains_s = [ventricular_s] if rng.random() < 0.65 else [ventricular_s, ventricular_s - rng.uniform(0.12, 0.22)]
    spikes_mv = _recorded_spikes(trains_s, 24, rng)
    if rng.random() < 0.5:  # a bedside monitor draws its own, and has little range
        spikes_mv = np.clip(spikes_mv, -rng.uniform(0.5, 1.5), rng.uniform(0.5, 1.5))
    signal_mv = spread(rng, 0.35, 2.5) * rng.choice([-1, 1]) * signal_mv + spikes_mv
    hiss_mv = rng.normal(0, spread(rng, 0.003, 0.03), len(signal_mv))
    return Clip(signal_mv + hiss_mv, beats_s, np.full(len(beats_s), WIDE_S))


def arrested(rng: Generator) -> Clip:
    """A clean ECG whose ventricles stop for good, while its P waves or its pacemaker go on."""
    due_s = np.arange(rng.random(), 24, rng.uniform(0.55, 1.2))
    beats_s = due_s[due_s < rng.uniform(4, 14)]
    pace, size_mv = spread(rng, 0.8, 1.5), spread(rng, 0.6, 2)
    waves = [(pace * at_s, pace * width_s, size_mv * height) for at_s, width_s, height in QRS] + [T_WAVE]
    signal_mv = draw_beats(beats_s, 24, waves) + rng.normal(0, spread(rng, 0.003, 0.04), 24 * FS_HZ)
    if rng.random() < 0.4:
        signal_mv += draw_beats(
            due_s, 24, [(-rng.uniform(0.12, 0.22), rng.uniform(0.018, 0.03), rng.uniform(0.1, 0.3))]
        )
    else:
        signal_mv += spikes(due_s, 24, rng)
    return Clip(signal_mv * rng.choice([-1, 1]), beats_s, np.full(len(beats_s), NARROW_S))
