"""Lines of words among the samples: which of them were printed in place of a sample, and which beside one."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import groupby

_NUMBERS = re.compile(r"[\d.,:\s]+")
_FEWEST_LEADING = 10  # a message must come this often before the first sample, to be more than a title


@dataclass
class Words:
    is_stamped: bool = False  # then the stamps keep the time
    title: frozenset[str] = frozenset()  # its lines may come again, where a log was started again
    kept: Counter[str] = field(default_factory=Counter)
    skipped: Counter[str] = field(default_factory=Counter)

    def beside_samples(self, lines: Mapping[int, str], total: int) -> list[int]:
        """The places of the `lines` that took no sample's time, in a block of `total` lines.

        A message that repeats line after line stands for samples. So does one that comes alone, unless it reports a
        number (`BPM: 72`), is a comment, follows nearly every sample (`OK`), or ends the file.
        """
        runs = list(_runs(sorted(lines)))
        is_chatter = len(runs) > total / 10
        beside = []
        for run in runs:
            repeats = Counter(_wording(lines[place]) for place in run)
            may_be_lone = not (self.is_stamped or is_chatter or run[-1] == total - 1)
            for place in run:
                line = lines[place]
                is_message = may_be_lone and line not in self.title and not re.search(r"\d|^#", line)
                is_kept = is_message or (repeats[_wording(line)] > 2 and line not in self.title)
                tally = self.kept if is_kept else self.skipped
                tally[line.strip()[:40] if len(tally) < 100 else ""] += 1
                beside += [] if is_kept else [place]
        return beside

    def notices(self) -> Iterator[str]:
        if self.kept:
            yield f"{self.kept.total()} line(s) of words, such as {next(iter(self.kept))!r}, count as missing samples"
        if self.skipped:
            example = next(iter(self.skipped))
            yield f"skipped {self.skipped.total()} line(s) of words among the samples, such as {example!r}"


def title_length(above: list[str]) -> int:
    """How many of the lines `above` the first sample are left, once a message that repeats up to it is taken off."""
    places = [place for place, line in enumerate(above) if line.strip()]
    run = next((list(run) for _, run in groupby(places[::-1], lambda place: _wording(above[place]))), [])
    is_message = len(run) >= _FEWEST_LEADING and not above[run[0]].startswith("#")
    return run[-1] if is_message else len(above)


def _wording(line: str) -> str:
    return _NUMBERS.sub(" ", line)


def _runs(places: list[int]) -> Iterator[list[int]]:
    for _, run in groupby(enumerate(places), lambda pair: pair[1] - pair[0]):
        yield [place for _, place in run]
