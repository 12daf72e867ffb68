import tracemalloc

import numpy as np

from fixbeat_sim import Alarm, Result, plots


def result_of(seconds, alarms=()):
    """A beat a second on a flat line, the third of them early."""
    beats = np.arange(0.5, seconds)
    streams = {name: np.broadcast_to(np.int32(0), seconds * 250) for name in ("raw", "ecg")}
    ones, labels = np.ones(len(beats)), np.full(len(beats), "N")
    kinds = np.where(beats == 2.5, "S", "N")
    return Result(seconds * 250, beats, labels, ones, 60 * ones, alarms, beats[:0], streams, {}, judged_kinds=kinds)


def words_on_paper(figure):
    return {text.get_text().strip() for axes in figure.axes for text in axes.texts}


def test_the_strips_show_each_kind_of_alarm_unless_a_span_is_asked_for():
    result = result_of(300, [Alarm("af", 50, 90), Alarm("vf", 200, 220), Alarm("asystole", 298, 300)])
    assert words_on_paper(result.plot()) == {"N", "S", "af", "vf", "asystole"}
    assert words_on_paper(result.plot(start_s=60)) == {"N", "af"}


def test_days_get_an_axis_in_hours_and_no_copy_of_the_signal():
    result = result_of(50 * 3600, [Alarm("af", 9000, 9900)])
    result_of(5).plot()  # pays for the imports
    tracemalloc.start()
    figure = result.plot()
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < result.samples
    assert (figure.axes[-1].get_xlabel(), figure.axes[-1].get_xticklabels()[-1].get_text()) == ("hours", "50")
    kept = plots.needed_samples(result.samples, None, None)
    assert figure.axes[-3].get_xlim()[1] * 250 < kept.stop < 100 * 250
