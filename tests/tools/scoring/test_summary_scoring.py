import json

import numpy as np

from fixbeat_sim import Alarm
from fixbeat_tools.scoring import summary
from fixbeat_tools.scoring.records import Annotations
from support.results import made_result


def test_each_figure_has_its_error():
    """The reference has a run, two early beats, a pause, flutter and AF; the monitor made other things of them."""
    times_s = np.array([0, 1, 2, 3, 4, 5, 6, 9, 10, 11, 11.5, 15, 16, 17], float)
    notes = ["(AFIB", *[""] * 8, "(N", *[""] * 4]
    annotations = Annotations(times_s, np.array(list("+NVVEAaNN+[]NN")), notes, np.zeros(14, int))
    found = made_result("NVVNSNNNNN", seconds=20, alarms=[Alarm("af", 5, 10)])
    table = summary.table({"a": summary.measure(annotations, found)})
    errors = {
        "v_error": -10,
        "s_error": -10,
        "couplets_error": 1,
        "runs_error": -1,
        "pauses_error": -1,
        "af_error": -30,
    }
    assert {key: table.rows[0][key] for key in errors} == errors
    assert table.total == {key: abs(error) for key, error in errors.items()}
    missed = [row["figure"] for row in table.further["errors"] if row["of_them_missed"]]
    assert missed == ["runs", "pauses"]


def test_found_compressions_give_the_marked_fraction_and_pauses(fixbeat, data, tmp_path):
    for path in (data / "cpr").glob("slow_rhythm*"):
        (tmp_path / path.name).write_bytes(path.read_bytes())
    [row] = json.loads(fixbeat("score", tmp_path, "--task", "summary", "--json").out)["records"]
    assert (row["marked_fraction_percent"], row["marked_pauses"], row["of_them_found"]) == (93.8, 2, 2)
    assert abs(row["fraction_percent"] - 93.8) < 3
