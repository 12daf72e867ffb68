"""PR, QRS and QT in what the commands give."""

import csv
import json
import shutil
from pathlib import Path

import pytest

import fixbeat_sim
from fixbeat_tools.scoring import intervals

EXAMPLE = Path(__file__).parents[3] / "examples" / "ecg.csv"


def test_json_text_and_table_agree(fixbeat, tmp_path):
    found = json.loads(fixbeat("run", EXAMPLE, "--json", "--out", tmp_path).out)["intervals"]
    assert (
        "PR {pr_ms} ms, QRS {qrs_ms} ms, QT {qt_ms} ms, QTc {qtc_ms} ms".format(**found) in fixbeat("run", EXAMPLE).out
    )
    with (tmp_path / "ecg.intervals.csv").open() as file:
        first, second, pause = csv.DictReader(file)
    assert found == {name: round((int(first[name]) + int(second[name])) / 2) for name in found}
    assert (pause["t"], pause["qrs_ms"], pause["beats"]) == ("25", "", "0")


def test_the_plot_marks_the_lengths_on_the_average_beat():
    result = fixbeat_sim.run(fixbeat_sim.read(EXAMPLE))
    (beat,) = (axes for axes in result.plot().axes if "average of" in axes.get_title("left"))
    marks_ms = sorted({round(1000 * x) for line in beat.lines if line.get_marker() == "o" for x in line.get_xdata()})
    assert marks_ms in [[-row["pr_ms"], 0, row["qrs_ms"], row["qt_ms"]] for row in result.measurements]


def test_a_missing_value_is_wrong_and_a_lead_without_p_waves_counts_apart():
    def row(marked_ms, found_ms):
        lengths = {f"marked_{name}_ms": marked_ms for name in ("pr", "qrs", "qt")} | {"marked_p_waves": marked_ms}
        return lengths | {f"{name}_ms": found_ms for name in ("pr", "qrs", "qt")}

    total = intervals.total([row(100, 120), row(100, 70), row(100, None), row(100, 110), row(None, None), row(None, 9)])
    assert (total["pr_right_percent"], total["qt_right_percent"], total["no_p_no_pr_percent"]) == (50, 75, 50)
    assert (total["qrs_mean_ms"], total["qrs_sd_ms"]) == (0, 21.6)


@pytest.mark.parametrize("detector", ["adaptive", "neurokit-prominence"])
def test_score_holds_them_against_the_cardiologists_marks(fixbeat, data, tmp_path, detector):
    if detector != "adaptive":
        pytest.importorskip("neurokit2")
    for ending in ("hea", "dat", "ii"):
        shutil.copy(data / "ludb" / f"11.{ending}", tmp_path)
    (row,) = json.loads(fixbeat("score", tmp_path, "--task", "intervals", "--detector", detector, "--json").out)[
        "records"
    ]
    assert [row[f"marked_{name}_ms"] for name in ("pr", "qrs", "qt")] == [160, 94, 422]
    assert [row["pr_ms"], row["qt_ms"]] == pytest.approx([160, 422], abs=20)


def test_score_names_what_it_lacks(fixbeat, tmp_path):
    assert "name ludb or qtwaves" in fixbeat("score", tmp_path, "--task", "intervals").err
    assert "--task qrs or strips" in fixbeat("score", tmp_path, "--task", "intervals", "--detector", "xqrs").err
