"""Hearts and scripts by chance.

A few hundred patients each keep to their own habits, and a network fitted on them alone learns to recognise the heart
rather than the beat. Here any shape meets any rhythm.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from fixbeat_sim.formats import Floats
from fixbeat_sim.synthetic.dice import Dice
from fixbeat_sim.synthetic.script import Script
from fixbeat_sim.synthetic.waves import QRS_S, Heart, Shape, drawn


def p_wave(dice: Dice) -> Shape:
    """Each atrium has its own hump."""
    at_s, width_s, height_mv = -dice.uniform(0.12, 0.22), dice.uniform(0.015, 0.028), dice.uniform(0.03, 0.25)
    second = dice.pick((0, dice.uniform(-0.7, 0.7)))
    return drawn([(at_s, width_s, height_mv), (at_s + 2 * width_s, 0.8 * width_s, second * height_mv)])


def narrow_beat(dice: Dice) -> Shape:
    """Its R wave is 1 mV high, and its T wave may be taller."""
    uniform, width_s = dice.uniform, dice.between(0.0065, 0.016)
    t_mv = uniform(-0.3, 0.5) if dice.chance(0.7) else uniform(-0.7, 2)
    q_wave = (-2.6 * width_s, 0.8 * width_s, -uniform(0, 0.25))
    s_wave = (uniform(2, 3.5) * width_s, uniform(0.6, 1.2) * width_s, -dice.between(0.05, 1.3))
    return drawn([q_wave, (0, width_s, 1), s_wave, (uniform(0.2, 0.34), uniform(0.03, 0.065), t_mv)])


def wide_beat(dice: Dice, widest_s: float = 0.06) -> Shape:
    """About 1 mV high. It may have two humps, as in a bundle branch block, or run into its T wave."""
    uniform, width_s = dice.uniform, dice.between(0.02, widest_s)
    t_wave_s = uniform(0.18, 0.34) + width_s
    waves = [(0.0, width_s, 1.0), (t_wave_s, uniform(1, 1.9) * max(width_s, 0.04), -dice.between(0.12, 1))]
    for side in (-1, 1):
        waves.append((side * uniform(1, 2.6) * width_s, uniform(0.4, 1) * width_s, uniform(-0.45, 0.3)))
    if dice.chance(0.25):
        waves.append((uniform(0.04, 0.09), uniform(0.012, 0.03), uniform(0.3, 1)))
    if dice.chance(0.4):
        waves.append((uniform(0.5, 0.8) * t_wave_s, uniform(0.04, 0.08), uniform(-0.5, 0.1)))
    return drawn(waves)


def any_heart(dice: Dice, recorded: Sequence[Heart] = ()) -> Heart:
    """One of the `recorded` hearts, or without them a drawn one. Its wide beats may be drawn, widened or borrowed."""
    own = (
        dice.pick(recorded) if recorded else Heart([p_wave(dice)], [narrow_beat(dice).scaled(dice.between(0.5, 2))], ())
    )
    wide = own.wide
    if not wide or dice.chance(0.4):
        donors = [heart.wide for heart in recorded if heart.wide]
        if donors and dice.chance(0.5):
            wide = dice.pick(donors)
        elif recorded and dice.chance(0.5):
            wide = _changed(own.normal, dice.uniform(1.3, 1.9), dice.uniform(-1.5, 1.5), 0)
        else:
            wide = [wide_beat(dice)]
        gain = dice.sign() * dice.between(0.6, 2.5) * own.normal[0].qrs_mv / wide[0].qrs_mv
        wide = [shape.scaled(gain) for shape in wide]
    early: Sequence[Shape] = ()
    if dice.chance(0.5):  # an early beat may change, but hardly widens
        width, t_size, st_shift = dice.uniform(0.7, 1.08), dice.normal(0.7, 0.9), dice.normal(0, 0.3)
        early = _changed(own.normal, width, t_size, st_shift, dice.uniform(0.65, 1.4))
    f_wave_mv = dice.uniform(0, 0.06) * own.normal[0].qrs_mv
    return Heart(own.p_waves, own.normal, wide, early, dice.uniform(-1, 1.2), f_wave_mv, dice.uniform(0.2, 0.9))


def _changed(shapes: Sequence[Shape], width: float, t_size: float, st_shift: float, size: float = 1) -> list[Shape]:
    """The arguments are factors, but for `st_shift`, which is a share of the height of the QRS complex."""
    changed = []
    for shape in shapes:
        sized_mv = shape.mv * np.interp(shape.times_s, [QRS_S[1], 0.14], [size, t_size])
        shift_mv = st_shift * shape.qrs_mv * np.interp(shape.times_s, [0.01, 0.04, 0.12, 0.24], [0, 1, 1, 0])
        changed.append(Shape(shape.times_s, sized_mv + shift_mv).stretched(width, *QRS_S))
    return changed


def any_script(
    dice: Dice, seconds: float, episodes: Mapping[str, float], af_intervals_s: Floats | None = None
) -> Script:
    """At least `seconds` of sinus rhythm and one kind of episode in turn. `episodes` gives the odds of each kind."""
    script, bpm, episode = Script(dice), dice.uniform(48, 105), dice.weighted(episodes)
    while script.seconds < seconds:
        if script.spans or dice.chance(0.7):
            script.sinus(dice.between(4, 0.4 * seconds), bpm, dice.uniform(0, 0.04), dice.between(0.1, 0.33))
        _add_episode(script, dice, episode, dice.between(0.3, 1) * seconds, bpm, af_intervals_s)
    return script


def _add_episode(
    script: Script, dice: Dice, episode: str, seconds: float, bpm: float, af_intervals_s: Floats | None
) -> None:
    uniform = dice.uniform
    match episode:
        case "steady":
            script.run(seconds, dice.pick((bpm, uniform(45, 175))), "N", dice.pick((0, 0.01)))
        case "breathing":
            script.sinus(seconds, bpm, uniform(0.03, 0.2), dice.between(0.09, 0.35), scatter=uniform(0.004, 0.03))
        case "exercise":
            top_bpm = bpm * uniform(1.15, 1.9)
            script.sinus(uniform(5, 30), bpm, to_bpm=top_bpm).sinus(seconds / 2, top_bpm, 0.01)
            script.sinus(uniform(5, 30), top_bpm, uniform(0, 0.12), to_bpm=bpm)
        case "early beats":
            _add_early_beats(script, dice, seconds, 60 / bpm)
        case "V" | "S":
            run_bpm = uniform(max(110, 1.45 * bpm), dice.pick((200, 200, 260)))
            script.run(
                dice.pick((uniform(1, 2.5), uniform(2, 8), seconds)), run_bpm, episode, dice.between(0.003, 0.06)
            )
            script.pause(uniform(0, 0.7))
        case "bundle branch block":
            script.sinus(seconds, bpm * uniform(1, 1.08), letters="B")
        case "af":
            recorded_s = af_intervals_s if af_intervals_s is not None and dice.chance(0.7) else None
            script.af(seconds, dice.between(55, 160), uniform(0.1, 0.28), dice.pick((0, 0, 0.05, 0.15)), recorded_s)
        case "dropped beats":
            script.sinus(seconds, max(bpm, 65), letters=dice.pick(("NP", "NNP", "NNNNP", "BP", "NPP")))
        case "heart block":
            script.block(seconds, uniform(55, 115), uniform(22, 48), dice.pick("VVVJ"))
        case "standstill":
            script.block(seconds, uniform(50, 120))
        case "asystole":
            script.pause(seconds)
        case _:
            raise ValueError(episode)


def _add_early_beats(script: Script, dice: Dice, seconds: float, interval_s: float) -> None:
    """An atrial beat resets the sinus node. A ventricular one does not, so the pause after it makes up for it."""
    ventricular_share, paired = dice.pick((0, 0, 0.3, 0.7, 1)), dice.pick((0, 0, 0.3))
    coupling, scatter = {letter: dice.uniform(0.52, 0.8) for letter in "SV"}, dice.uniform(0.01, 0.15)
    spacing, kept = dice.pick((1, 1, 2, 3, 8, 20)), dice.pick((0.3, 0.9))  # normal beats between, and how often so
    shares: list[float] = []
    letters = ""
    while interval_s * sum(shares) < 1.2 * seconds + 3:
        letters += "V" if dice.chance(ventricular_share) else "S"
        shares.append(np.clip(coupling[letters[-1]] * dice.normal(1, scatter), 0.32 / interval_s, 0.85))
        if not dice.chance(paired):
            normal = spacing if dice.chance(kept) else int(dice.integers(1, 2 * spacing + 3))
            shares += [2 - shares[-1] if letters[-1] == "V" else dice.uniform(1, 1.25)] + [1] * (normal - 1)
            letters += "N" * normal
    script.add(
        "sinus", seconds, interval_s * dice.lognormal(0, dice.uniform(0.005, 0.03), len(shares)) * shares, letters
    )
