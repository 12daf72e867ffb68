"""The shapes that a heart has shown, and the choice of the normal one."""

from dataclasses import dataclass

from fixbeat_sim.reference.arithmetic import log2, towards
from fixbeat_sim.reference.beats.shape import SIZE, SPREAD, WIDTH, qrs_distance
from fixbeat_sim.reference.beats.timing import FAST, Timing
from fixbeat_sim.reference.model import Signal

_TEMPLATES = 6


@dataclass(eq=False)
class Template:
    shape: Signal
    interval: int
    over_average: int
    members: int = 1
    weight_q8: int = 0
    pause: int = 0
    odds_q8: int = 0

    @property
    def merit(self) -> int:
        width = int(self.shape[WIDTH] + self.shape[SPREAD])
        return log2(self.weight_q8) - width + 4 * min(self.over_average, 0) - 4 * max(self.pause, 0)


class Bank:
    def __init__(self, first: Signal, timing: Timing) -> None:
        self.normal = self.latest = Template(first, timing.interval, timing.interval - timing.average)
        self._templates = {0: self.normal}  # by their place in the firmware, which settles ties

    def file(self, beat: Signal, timing: Timing) -> int:
        """Add a beat to its template. Returns its distance from the nearest that is common and comes on time."""
        self.latest.pause = towards(self.latest.pause, timing.interval - timing.previous, self.latest.members)
        distances = {
            template: qrs_distance(beat, template.shape) + (int(beat[SIZE] - template.shape[SIZE]) ** 2 >> 2)
            for _, template in sorted(self._templates.items())
        }
        common = [one for one in distances if 4 * one.weight_q8 >= self.normal.weight_q8 and one.over_average > -26]
        from_common = min(1 << 18, *(distances[template] for template in (self.normal, *common)))
        distances[self.normal] = 5 * distances[self.normal] >> 3
        self.latest = template = min(distances, key=distances.__getitem__)
        over_average = timing.interval - timing.average
        if distances[template] >= 9200:
            self.latest = self._templates[self._spare_place()] = Template(beat, timing.interval, over_average)
        elif template is not self.normal or not timing.early_beats:
            template.members = min(template.members + 1, 8)
            template.shape = towards(template.shape, beat, template.members)
            template.interval = towards(template.interval, timing.interval, template.members)
            template.over_average = towards(template.over_average, over_average, template.members)
        return from_common

    def _spare_place(self) -> int:
        places = [place for place in range(_TEMPLATES) if self._templates.get(place) is not self.normal]
        return min(places, key=lambda place: self._templates[place].weight_q8 if place in self._templates else 0)

    def share(self) -> int:
        return log2(256 + self.latest.weight_q8) - log2(256 + sum(one.weight_q8 for one in self._templates.values()))

    def vote(self) -> None:
        for template in self._templates.values():
            template.weight_q8 -= template.weight_q8 >> 7
        rival, normal = self.latest, self.normal
        rival.weight_q8 += 256
        wide = rival.shape[WIDTH] > max(330, normal.shape[WIDTH])
        fast = rival.interval < min(FAST, normal.interval - 35)
        if not (wide and fast and normal.members >= 4) and rival.merit > normal.merit + 77:
            self.normal = rival
