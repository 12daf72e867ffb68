"""Samples that come many to a row, and rows of several kinds."""

import json

import numpy as np
import pytest

from fixbeat_sim.errors import InputError
from support.ecg_files import MV, UV, T, clock, file_values, lines, read_text, says

MS = np.arange(len(UV)) * 4
EVEN = [(int(rows[0]) * 4, UV[rows].tolist()) for rows in np.split(np.arange(len(UV)), 150)]
RAGGED = [(rows * 4, UV[rows].tolist()) for rows in np.split(np.arange(len(UV)), np.cumsum([14, 25, 21] * 49))]


def rows(pattern, mark, packets=EVEN):
    return "".join(pattern.format(ms, mark.join(map(str, samples))) + "\n" for ms, samples in packets)


def as_lines(objects):
    return "\n".join(map(json.dumps, objects))


def movesense(packets):
    return json.dumps({"data": [{"ecg": {"Timestamp": 50_000 + ms, "Samples": samples}} for ms, samples in packets]})


PACKED = {
    "a quoted cell": "time,ecg\n" + rows('{},"{}"', ","),
    "brackets without quotes": "time_ms,samples,battery\n" + rows("{},[{}],97", ", "),
    "spaces in a cell": rows("{},{}", " "),
    "semicolons in a cell": "t,data\n" + rows("{},{}", ";"),
    "commas in a cell": rows("{};{}", ","),
    "a log": rows("{} samples=[{}]", ", ", [(clock([ms / 1000])[0], uv) for ms, uv in EVEN]),
    "side by side": rows("{},{}", ","),
    "side by side, named": "time," + ",".join(f"ecg_{i}" for i in range(20)) + "\n" + rows("{},{}", ","),
    "side by side, ragged": rows("{},{}", ",", [(ms[0], uv) for ms, uv in RAGGED[:-1]] + EVEN[-3:]),
    "a few long rows": rows("{},{}", ",", [(600 * row, uv) for row, uv in enumerate(UV.reshape(20, -1))]),
    "JSON with a key for each": json.dumps({f"-N{ms:05}": {"t": ms, "ecg": uv} for ms, uv in EVEN}),
    "stamped at their ends": rows('{},"{}"', ",", [(ms[-1], uv) for ms, uv in RAGGED]),
    "numbered packets": "# fs: 250\npacket no,ecg\n" + rows('{},"{}"', ",", [(ms // 80, uv) for ms, uv in EVEN]),
    "beside other sensors": "time,sensor,values\n" + rows('{0},ACC,"1,2,3,4,5,6"\n{0},ECG,"{1}"', ","),
    "one cell and a frequency": 'date,frequency,signal,doctor\n"2024-01-01 10:00:00",250,"{}",'.format(
        ",".join(map(str, UV))
    ),
    "Movesense": movesense(EVEN),
    "JSON with a comment": "// at rest\n" + movesense(EVEN).replace("}]", "},]"),
    "repeated and swapped": movesense([*EVEN[:9], EVEN[8], *EVEN[9:30], EVEN[31], EVEN[30], *EVEN[32:]]),
    "JSON of two sensors": json.dumps(
        [{name: {"t": ms, "v": values}} for ms, uv in EVEN for name, values in (("acc", [9, 8] * 20), ("ecg", uv))]
    ),
    "JSON with a rate": json.dumps({"sampleRate": "250", "packets": [{"data": uv} for _, uv in RAGGED]}),
    "JSON lists": json.dumps({"fs": 250, "ecg": [uv for _, uv in EVEN]}),
    "JSON text": json.dumps({"fs": 250, "ecg": ",".join(map(str, UV))}),
    "JSON lines": as_lines({"type": "ecg", "time": ms, "samples": uv} for ms, uv in EVEN) + '\n{"type": "ec',
    "JSON objects in packets": json.dumps(
        [
            {"samples": [{"timeStamp": int(t), "voltage": v} for t, v in zip(ms, uv, strict=True)], "id": "A"}
            for ms, uv in RAGGED
        ]
    ),
    "JSON leads": json.dumps(
        {"fs": 250, "leads": [{"name": "resp", "samples": MS.tolist()}, {"name": "II", "samples": UV.tolist()}]}
    ),
}


@pytest.mark.parametrize("case", PACKED)
def test_packets_are_joined(tmp_path, case):
    recording = read_text(tmp_path, PACKED[case])
    assert recording.fs == 250
    np.testing.assert_allclose(file_values(recording), UV, atol=1e-6)


def test_a_lost_packet_is_a_gap(tmp_path):
    signal = read_text(tmp_path, movesense(EVEN[:40] + EVEN[41:])).signal_mv
    np.testing.assert_allclose(signal, np.where(MS // 80 == 40, np.nan, MV), atol=1e-9)


def test_packets_stamped_on_arrival_keep_their_samples(tmp_path):
    late_ms = np.random.default_rng(0).integers(0, 60, len(EVEN))
    text = rows('{},"{}"', ",", [(ms + late, uv) for (ms, uv), late in zip(EVEN, late_ms, strict=True)])
    recording = read_text(tmp_path, text)
    assert recording.fs == pytest.approx(250, rel=0.005)
    assert np.isfinite(recording.signal_mv).all()


def test_a_watchs_recordings_are_kept_apart(tmp_path):
    readings = [{"waveformSamples": (sign * UV * 11).tolist(), "samplingFrequencyHz": "250"} for sign in (1, -1)]
    text = json.dumps({"ecgReadings": [reading | {"scalingFactor": 11_000} for reading in readings]})
    assert says(read_text(tmp_path, text), "holds 2 recordings")
    np.testing.assert_allclose(read_text(tmp_path, text).signal_mv, MV)
    np.testing.assert_allclose(read_text(tmp_path, text, channel="1").signal_mv, -MV)
    table = "date,frequency,signal\n" + rows('2024-01-0{} 10:00:00,250,"{}"', ",", [(1, UV), (2, UV[:2500])])
    assert [read_text(tmp_path, table, channel=index).samples for index in (None, "1")] == [3000, 2500]


def test_leads_side_by_side_are_no_packets(tmp_path):
    text = lines("{}," * 5, T, MV, MV / 2, -MV, MV / 3)
    np.testing.assert_array_equal(read_text(tmp_path, text).signal_mv, MV)


def test_json_that_is_cut_off_is_not_read_as_text(tmp_path):
    with pytest.raises(InputError, match="JSON is damaged"):
        read_text(tmp_path, json.dumps(json.loads(movesense(EVEN)), indent=1)[:-999], fs=250)


def mixed(ecg, other, every=100):
    """A row of the `other` pattern after some of the ECG's."""
    return "".join(
        ecg.format(ms, uv) + "\n" + (other.format(ms + 1, 5000 + ms % 7) + "\n") * (row % every == 0)
        for row, (ms, uv) in enumerate(zip(MS, UV, strict=True))
    )


MIXED = {
    "named kinds": "time,source,value\n" + mixed("{},ECG,{}", "{},Heart Rate,{}"),
    "more rows of another sensor": mixed("ECG;{};{}", "ACC;{0};1;2;{1}\nACC;{0};2;3;{1}", every=1),
    "a lead to a row": "lead,time,value\n" + mixed("I,{},{}", "II,{},{}", every=1),
    "a rare kind": "time,type,value\n" + mixed("{},ECG,{}", "{},Battery,{}", every=1500),
    "letters": mixed("E,{},{}", "B,{},{}"),
    "a column for each kind": "time,ecg,hr\n" + mixed("{},{},", "{},,{}"),
    "JSON lines": mixed('{{"t": {}, "type": "ecg", "v": {}}}', '{{"t": {}, "type": "hr", "v": {}}}'),
    "JSON fields": "[" + mixed('{{"t": {}, "ecg": {}}},', '{{"t": {}, "hr": {}}},')[:-2] + "]",
}


@pytest.mark.parametrize("case", MIXED)
def test_rows_of_other_kinds_are_no_samples(tmp_path, case):
    recording = read_text(tmp_path, MIXED[case])
    assert recording.fs == 250
    np.testing.assert_allclose(file_values(recording), UV, atol=1e-6)


def test_a_kind_is_chosen_as_a_channel_is(tmp_path):
    text = mixed("B,{},{}", "A,{},{}", every=1)
    with pytest.raises(InputError, match="cannot tell which rows"):
        read_text(tmp_path, text)
    np.testing.assert_allclose(file_values(read_text(tmp_path, text, channel="B")), UV, atol=1e-6)


@pytest.mark.parametrize(
    ("usual", "rare"), [("rest", "walk"), ("Lead on", "noisy"), ("N", "V"), ("ECG rest", "ECG walk")]
)
def test_remarks_on_samples_drop_no_row(tmp_path, usual, rare):
    remarks = np.where(MS > 6000 if "rest" in usual else MS % 1000 < 200, rare, usual)
    np.testing.assert_array_equal(read_text(tmp_path, lines("{},{},{}", T, remarks, MV)).signal_mv, MV)
