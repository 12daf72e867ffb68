"""Corrected beats in place of the monitor's."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import wfdb

import fixbeat_sim
from fixbeat_sim import corrections
from fixbeat_sim.synthetic.ecg import sinus
from support.results import made_result

SAMPLE = Path(__file__).parents[1] / "samples" / "beats_v1.csv"


def corrected(path, content=None):
    if content is not None:
        path.write_bytes(content)
    return corrections.apply(made_result("N" * 40), corrections.read(path, "ecg", 250))


def test_the_stored_sample_opens():
    assert "".join(corrected(SAMPLE).kinds) == "NNSNNNV"


@pytest.mark.parametrize("ending", [".beats.csv", ".qrs"])
def test_unedited_beats_change_no_figure(fixbeat, tmp_path, ending):
    signal_mv = sinus(40)[0]
    signal_mv[3000:4000] = np.nan
    np.savez(tmp_path / "ecg.npz", ecg=signal_mv, fs=250)
    first = json.loads(fixbeat("run", tmp_path / "ecg.npz", "--json", "--out", tmp_path).out)
    again = json.loads(fixbeat("run", tmp_path / "ecg.npz", "--json", "--beats", tmp_path / f"ecg{ending}").out)
    assert again == first | {"beats_from": f"ecg{ending}"}
    done = fixbeat("run", tmp_path / "ecg.npz", "--beats", tmp_path / f"ecg{ending}", "--out", tmp_path)
    assert (done.status, "would replace an input" in done.err) == (2, True)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_table_as_a_spreadsheet_saves_it(tmp_path, encoding):
    text = "t;label;rr_s;kind\r\n1,5;N;;N\r\n;;;\r\n9,0;N;1,0;N\r\n2,5;N;1,0;v\r\n3;;;V\r\n3,01;V;;V\r\n99;N;;N\r\n"
    result = corrected(tmp_path / "edited.csv", text.encode(encoding))
    assert (result.beats.tolist(), "".join(result.kinds)) == ([1.5, 2.5, 3, 9], "NVVN")
    assert (result.summary["couplets"], result.summary["pauses"]) == (1, [{"t": 3, "seconds": 6}])
    assert all(words in " ".join(result.notices) for words in ("edited.csv", "disagree in 1", "outside", "twice"))


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.csv", b"", "columns t and kind"),
        ("a.csv", b"t,kind\n1,N\nnan,N\n", "line 3"),
        ("a.csv", b"t,kind\n1,X\n", "line 2"),
        ("a.atr", b"t,kind\n1,N\n", "no WFDB"),
        ("a.atr", b"\x01\xec\0\0", "no sound WFDB"),
        ("absent.atr", None, "cannot read"),
        ("", None, "has no ecg.beats.csv"),
    ],
)
def test_bad_beats_are_named(tmp_path, name, content, cause):
    with pytest.raises(fixbeat_sim.InputError, match=cause):
        corrected(tmp_path / name, content)


@pytest.mark.parametrize(("record", "pauses"), [("207", 2), ("208", 1), ("232", 116)])
def test_mitdb_annotations_give_exact_counts(data, record, pauses):
    path = data / "mitdb" / record
    symbols = re.sub(r"[^NLRjFQVESAaJ]", "", "".join(wfdb.rdann(str(path), "atr").symbol))
    groups = [len(group) for group in re.findall("[VE]+", symbols)]
    early = len(re.findall("[SAaJ]", symbols))
    summary = fixbeat_sim.run(fixbeat_sim.read(path), engine="jit", beats=f"{path}.atr").summary
    assert summary["beats"] == {"N": len(symbols) - sum(groups) - early, "V": sum(groups), "S": early}
    assert (summary["couplets"], summary["runs"]) == (groups.count(2), sum(size > 2 for size in groups))
    assert len(summary["pauses"]) == pauses
