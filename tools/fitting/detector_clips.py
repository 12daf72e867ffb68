"""The clips that the default detector is fitted on: recorded and simulated ECGs, each spoiled in its own way."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import sources
from folds import is_kept_from_detector
from scipy.ndimage import uniform_filter1d

from fixbeat_sim.formats import FS_HZ, Ints
from fixbeat_sim.synthetic.dice import Dice
from fixbeat_sim.synthetic.noise import Noise
from fixbeat_sim.synthetic.patient import Ecg, play
from fixbeat_sim.synthetic.script import Script
from fixbeat_sim.synthetic.variety import any_heart, any_script
from fixbeat_sim.synthetic.waves import Heart, drawn

_EPISODES = {"steady": 1, "early beats": 3, "V": 5, "S": 1, "af": 1, "bundle branch block": 1, "asystole": 1}
_LONE_P_WAVES = {"heart block": 5, "standstill": 4, "dropped beats": 1}
_LEAST_SMOOTH_MV = 0.24  # a smaller beat cannot be told from a P wave, unless it is sharp:
_SHARP = 0.16  # it moves by this share of its height in one sample


class Clips:
    """About 200 hours. Each comes with the time at both of its ends in which beats are not annotated."""

    def __init__(self, data: Path) -> None:
        self._data, self._dice = data, Dice(0)
        holters, marked = self._records("mitdb", "svdb"), self._records("ludb", "qtwaves")
        self._marked = [heart for record in marked for heart in sources.hearts(record)]
        self._hearts = self._marked + [heart for record in holters for heart in sources.hearts(record)]

    def __iter__(self) -> Iterator[tuple[Ecg, float]]:
        dice = self._dice
        for record in self._records("mitdb", "svdb"):
            yield from ((ecg, 0) for ecg in self._holter(sources.annotated(record)) if np.isfinite(ecg.signal_mv).all())
        for record in self._records("cpsc2019"):
            strip = sources.annotated(record)[0]
            for speed in dice.uniform(0.8, 1.25, 18):
                yield self._spoiled(strip.excerpt(0, 20, speed), noisy=0.35), 0.5 / speed
        for record in self._records("ludb"):
            for strip in 4 * sources.marked_strips(record):
                yield self._spoiled(strip.excerpt(0, 20, dice.between(0.8, 1.25)), noisy=0.3), 0.1
        simulated = {self._any_rhythm: 4500, self._steady: 2500, self._shrinking: 2000, self._lone_p_waves: 4500}
        for draw, count in (simulated | {self._paced: 2800, self._heartless: 1300}).items():
            yield from ((draw(), 0) for _ in range(count))

    def _records(self, *folders: str) -> list[Path]:
        return [record for record in sources.records(self._data, *folders) if not is_kept_from_detector(record)]

    def _holter(self, leads: list[Ecg]) -> Iterator[Ecg]:
        dice, beats_s = self._dice, leads[0].beats_s
        wide_s = beats_s[leads[0].letters != "N"]

        def excerpt(start_s: float, seconds: float, speed: float, spread: float) -> Ecg:
            first, second = (lead.excerpt(start_s, seconds, speed) for lead in leads)
            angle = dice.normal(0, spread)  # as a lead at another angle would show it
            return first.scaled(np.cos(angle)).plus(np.sin(angle) * second.signal_mv)

        def anywhere(seconds: float) -> Ecg:
            middle_s = dice.choice(wide_s if len(wide_s) > 10 and dice.chance(0.4) else beats_s)
            start_s = np.clip(middle_s - dice.uniform(3, 25), 0, beats_s[-1] - 1.5 * seconds)
            return excerpt(start_s, seconds, dice.between(0.75, 1.4), 0.7)

        yield from (leads[0].excerpt(start_s, 120) for start_s in range(0, 1800, 120))
        yield from (self._spoiled(anywhere(30), noisy=0.45) for _ in range(100))
        yield from (self._stressed(anywhere(80)) for _ in range(22))
        for start_s in dice.choice(beats_s[:-10], 250) + dice.uniform(0.1, 0.35, 250):  # a T wave comes first
            ecg = excerpt(start_s, 1.6, dice.between(0.8, 1.25), 0.4)
            yield self._humming(ecg.scaled(dice.between(0.6, 1.6) * dice.sign()), 0.3)

    def _heart(self) -> Heart:
        return any_heart(self._dice, self._hearts if self._dice.chance(0.65) else ())

    def _any_rhythm(self) -> Ecg:
        ecg = play(any_script(self._dice, 30, _EPISODES), self._heart(), 0)
        return self._spoiled(ecg.excerpt(self._dice.random(), 35), noisy=0.25)

    def _steady(self) -> Ecg:
        """At 25 to 320 a minute. A racing heart's waves are narrower."""
        dice, bpm = self._dice, self._dice.between(25, 320)
        letter, speed = "V" if bpm < 260 and dice.chance(0.35) else "N", max(bpm / 200, 1) ** dice.random()
        script = Script(dice).run(22 * speed, bpm / speed, letter, dice.pick((0, 0.02, 0.08)))
        return self._spoiled(play(script, self._heart(), 0).excerpt(dice.random(), 20, speed), noisy=0.15)

    def _shrinking(self) -> Ecg:
        """Clean, tall beats that turn small from one moment to the next."""
        dice = self._dice
        ecg = play(Script(dice).sinus(25, dice.uniform(45, 130), letters=dice.pick("NVVB")), self._heart(), 0)
        sizes_mv = np.where(ecg.times_s < dice.uniform(-3, 12), dice.between(1, 4), dice.between(_LEAST_SMOOTH_MV, 0.7))
        ecg = ecg.scaled(dice.sign() * sizes_mv / _height_mv(ecg))
        return ecg.plus(dice.between(0.002, 0.015) * self._noise(ecg).white())

    def _lone_p_waves(self) -> Ecg:
        """Only its size, and that no T wave follows, tell a P wave from a wide beat. So the sizes stay true to life."""
        dice, heart = self._dice, self._heart()
        lone = (dice.pick(self._marked) if dice.chance(0.8) else any_heart(dice)).p_waves[0]
        gain = min(dice.between(0.8, 2.2), dice.uniform(0.19, 0.29) / np.ptp(lone.mv))
        wide = [shape.scaled(dice.between(0.5, 3) / shape.qrs_mv) for shape in heart.wide[:1]]
        heart = replace(heart, p_waves=[lone.scaled(gain).stretched(dice.between(0.85, 1.15), -1, 0)], wide=wide)
        ecg = play(any_script(dice, 30, _LONE_P_WAVES), heart, dice.between(0.002, 0.025)).excerpt(dice.random(), 35)
        return ecg.scaled(dice.sign()).plus(self._noise(ecg).movement() * dice.pick((0, 0, 0, 0, 0.04, 0.08)))

    def _paced(self) -> Ecg:
        """A paced complex is wide and smooth, and far less sharp than its spike. Capture may be lost."""
        dice, bpm = self._dice, self._dice.uniform(55, 120)
        letter, chambers = dice.weighted({("V", "V"): 4, ("B", "AV"): 2, ("N", "A"): 1, ("J", "V"): 1, ("N", "AV"): 1})
        captured_s = dice.uniform(4, 16) if dice.chance(0.45) else 23
        script = Script(dice).run(captured_s, bpm, letter, 0).run(24 - captured_s, bpm, "P", 0)
        ecg = play(script, self._heart(), 0)
        ecg = ecg.scaled(dice.sign() * dice.between(0.4, 2.5) / _height_mv(ecg))
        noise, due_s = self._noise(ecg), np.array([at_s for at_s, _ in script.events])
        return ecg.plus(noise.pacemaker_mv(due_s, chambers) + dice.between(0.003, 0.03) * noise.white())

    def _heartless(self) -> Ecg:
        """The amplifier's noise, perhaps with a pacemaker."""
        dice = self._dice
        noise_mv = dice.between(0.003, 0.04) if dice.chance(0.7) else dice.between(0.04, 0.5)
        ecg, due_s = play(Script(dice).pause(30), noise_mv=noise_mv), np.arange(1, 30, dice.uniform(0.5, 1.2))
        return ecg.plus(self._noise(ecg).pacemaker_mv(due_s, dice.pick(("", "V", "V", "AV"))))

    def _spoiled(self, ecg: Ecg, noisy: float) -> Ecg:
        """In another size, which may change. `noisy` is the chance that the wearer moves."""
        dice, noise = self._dice, self._noise(ecg)
        wide = np.isin(ecg.letters, list("VBQ"))
        steepest_mv = np.abs(np.diff(ecg.signal_mv[_qrs_places(ecg)])).max(axis=1)
        sharp = np.mean(np.append(~wide & (steepest_mv > _SHARP * _height_mv(ecg)), False)) > 0.6
        least_mv = 0.06 if sharp else _LEAST_SMOOTH_MV
        size_mv = dice.between(0.4, 2.5) if dice.chance(0.7) else dice.between(least_mv, 6)
        if sharp and not wide.any() and dice.chance(0.15):
            ecg, size_mv = _with_smaller_qrs(ecg, dice.between(0.07, 0.4)), dice.between(0.05, 0.4)
        ecg = ecg.scaled(1 / _height_mv(ecg))
        if dice.chance(0.2):
            changed = np.abs(noise.times_s - dice.uniform(0, noise.seconds)) < dice.uniform(2, 20)
            ecg = ecg.scaled(np.where(changed, dice.between(max(0.1, max(least_mv, 0.1) / size_mv), 4), 1))
        if dice.chance(noisy):
            ecg = ecg.plus(noise.movement())
        if dice.chance(noisy / 2):
            ecg = ecg.plus(noise.pops(dice.pick((1, 2, 6))))
        ecg = ecg.scaled(size_mv * dice.sign()).plus(min(dice.between(0.002, 0.03), size_mv / 20) * noise.white())
        if dice.chance(0.07):  # a pacemaker, or a crackling cable
            due_s = ecg.beats_s if dice.chance(0.55) else dice.uniform(0, noise.seconds, dice.integers(1, 20))
            ecg = ecg.plus(noise.pacemaker_mv(due_s, dice.pick(("A", "V", "V", "AV"))))
        elif dice.chance(0.04):  # an amplifier at its rail
            ecg = replace(ecg, signal_mv=np.minimum(ecg.signal_mv, size_mv * dice.uniform(0.6, 1.5)))
        return self._humming(ecg, 0.08)

    def _stressed(self, ecg: Ecg) -> Ecg:
        """After a calm start, electrode motion as large as the beats, for as long as the clip lasts."""
        dice, noise = self._dice, self._noise(ecg)
        motion = noise.replay(noise.recorded[0], dice.between(0.8, 1.25))
        strength = _height_mv(ecg) * dice.between(0.3, 1.1) * np.clip(noise.times_s - dice.uniform(5, 12), 0, 1)
        return ecg.plus(dice.sign() * strength * (motion - uniform_filter1d(motion, 500))).scaled(
            dice.between(0.4, 2.5)
        )

    def _humming(self, ecg: Ecg, share: float) -> Ecg:
        return ecg.plus(self._dice.between(0.05, 1) * self._noise(ecg).hum()) if self._dice.chance(share) else ecg

    def _noise(self, ecg: Ecg) -> Noise:
        return Noise(self._dice, len(ecg.signal_mv), sources.noises(self._data))


def generator_clips() -> Iterator[Ecg]:
    """What a signal generator plays: sharp beats that are exactly alike, and tiny or with a tall T wave."""
    dice = Dice(1)
    for _ in range(120):  # more would teach it to count P waves
        width_s = dice.uniform(0.007, 0.011)
        qrs = [(0, width_s, 1), (2.8 * width_s, dice.between(0.008, 0.025), -dice.uniform(0, 0.4))]
        t_wave = (dice.uniform(0.22, 0.38), dice.between(0.027, 0.06), dice.uniform(0.8, 2.1))
        script = Script(dice).run(20, dice.uniform(40, 100), dice.pick("NJ"), 0)
        for waves, size_mv in ((qrs, dice.between(0.055, 0.2)), ([*qrs, t_wave], dice.between(0.6, 1.6))):
            yield play(script, Heart(normal=[drawn(waves)]), dice.pick((0, 0.01))).scaled(dice.sign() * size_mv)


def _qrs_places(ecg: Ecg) -> Ints:
    """A row of sample numbers for each beat."""
    return (np.rint(ecg.beats_s * FS_HZ).astype(int)[:, None] + np.arange(-15, 16)).clip(0, len(ecg.signal_mv) - 1)


def _height_mv(ecg: Ecg) -> float:
    """The usual height of the beats."""
    return max(float(np.median(np.ptp(ecg.signal_mv[_qrs_places(ecg)], axis=1))), 0.02) if len(ecg.beats_s) else 1


def _with_smaller_qrs(ecg: Ecg, share: float) -> Ecg:
    """A lead that lies across the heart's axis shows a tiny QRS complex, and P and T as they were."""
    signal_mv, places = ecg.signal_mv.copy(), _qrs_places(ecg)
    ground_mv = np.linspace(signal_mv[places[:, 0]], signal_mv[places[:, -1]], places.shape[1], axis=1)
    signal_mv[places] = ground_mv + share * (signal_mv[places] - ground_mv)
    return replace(ecg, signal_mv=signal_mv)
