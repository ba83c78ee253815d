"""What a user declares about a log: error codes, valid ranges and the plant's cycle counter."""

import json

import numpy as np
import pytest

from motiflet_pipelines.cli import main
from motiflet_transforms.errors import MotifletError, UsageError
from motiflet_transforms.formats.readers import delimited, sources
from motiflet_transforms.formats.recordings import ReadOptions, read_recordings, read_samples
from motiflet_transforms.formats.records import (
    RecordAudit,
    RecordOptions,
    decode_record,
    decode_records,
    encode_samples,
)

T0 = 1772366400
SIZES = [30, 42, 36, 51, 33, 40, 38, 45, 31, 44]
STARTS = np.cumsum([0, *SIZES[:-1]]).tolist()
ROWS = [
    {"u": T0 + start + at, "at": at, "n": number + 1, "v": round(3 + at / size - number / 50, 4)}
    for number, (start, size) in enumerate(zip(STARTS, SIZES, strict=True))
    for at in range(size)
]
CODED = "time,temp,load\n" + "".join(
    f"{T0 + at},{-127 if at in (3, 9) else 20 + at % 5},{9.9e37 if at == 5 else 100 + at}\n"
    for at in range(40)
)


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "log.txt").write_text(text)
        return read_recordings(tmp_path / "log.txt", ReadOptions(**options))

    return read


def table(head, form, rows=ROWS):
    return head + "".join(f"{form}\n".format(**row) for row in rows)


def holes(series):
    return np.argwhere(np.isnan(series.values)).squeeze().tolist()


@pytest.mark.parametrize(
    "options",
    [
        {"missing": (-127, 9.9e37)},
        {"missing": "-127,9.9e37"},
        {"valid_range": (0, 1000)},
        {"valid_range": {"temp": (-40, 85), "load": (None, 1e6)}},
        {"valid_range": ["temp=-40..85", "90:"], "missing": 9.9e37},
    ],
)
def test_declared_values_are_missing_and_counted(read, tmp_path, options):
    temp, load = read(CODED, **options)
    assert (holes(temp), holes(load)) == ([3, 9], 5)
    assert "in all, 3 values are set aside by --missing or --valid-range" in temp.notes
    (both,) = read(CODED, channels=True, **options)
    assert holes(both) == [[3, 0], [5, 1], [9, 0]]
    streamed = read_samples(tmp_path / "log.txt", ReadOptions(**options))
    assert list(map(holes, streamed)) == [[3, 9], 5]


def test_a_code_is_found_in_single_precision(tmp_path):
    np.save(tmp_path / "a.npy", np.array([1, 9.9e37, 2], np.float32))
    assert holes(*read_recordings(tmp_path / "a.npy", ReadOptions(missing=9.9e37))) == 1


def test_records_are_screened_and_counted():
    options, told = RecordOptions(missing=65535, valid_range=(0, None)), []
    values = [1, 65535, -2, 4]
    records = [json.dumps({"sensor": "a", "time": T0 + v, "value": v}) for v in values]
    (block,), _ = decode_records(
        [(r, None, None) for r in records], options, RecordAudit(told.append)
    )
    assert (holes(block), told) == (
        [1, 2],
        ["2 values set aside by --missing or --valid-range so far"],
    )
    assert holes(*decode_record(json.dumps(values), "a", options=options)) == [1, 2]


def test_the_flags_take_negative_numbers(tmp_path, capsys):
    (tmp_path / "a.csv").write_text(CODED)
    flags = ["--valid-range", "-40..1e38", "--missing", "-9.9e37", "--missing", "9.9e37", "--json"]
    assert main(["inspect", str(tmp_path / "a.csv"), *flags]) == 0
    assert [each["missing"] for each in json.loads(capsys.readouterr().out)["series"]] == [2, 1]


@pytest.mark.parametrize("given", ["5", "9..1", "a..b", (1, 2, 3), 4, {"a": 1}])
def test_a_range_that_is_none_is_refused(given):
    with pytest.raises(UsageError, match="valid_range"):
        ReadOptions(valid_range=given)


@pytest.mark.parametrize(
    ("head", "form", "column"),
    [
        ("time,cycle,volts\n", "{u},{n},{v}", "cycle"),
        ("time,lot,volts\n", "{u},L-{n},{v}", "lot"),
        ("time,Step Time,volts\n", "{u},{at},{v}", "step time"),
        ("time,timer,volts\n", "{u},0:00:{at:02},{v}", "timer"),
        ("id,volts\n", "{n},{v}", "id"),
        ("time (s),volts\n", "{at},{v}", "time (s)"),
        ("time (s),volts\n", "{at},{v}", None),
        ("t,volts\n", "{at},{v}", None),
        ("", '{{"time": {u}, "shot": {n}, "volts": {v}}}', "shot"),
        ("", '{{"time": {u}, "sensor": "volts", "lot": "L{n}", "value": {v}}}', "lot"),
        ("", '{{"elapsed": {at}, "volts": {v}}}', None),
    ],
)
@pytest.mark.parametrize("piece", [2**22, 1500])
def test_a_counter_or_a_restarting_clock_gives_the_starts(
    read, monkeypatch, head, form, column, piece
):
    monkeypatch.setattr(sources, "_PIECE", piece)
    monkeypatch.setattr(delimited, "_WORTH_ARROW", 0)
    (volts,) = read(table(head, form), cycle_column=column)
    assert (volts.name, volts.starts.tolist(), len(volts.gaps)) == ("volts", STARTS, 0)
    assert volts.values.tolist() == [row["v"] for row in ROWS]


def test_starts_count_the_samples_that_are_kept(read):
    rows = [*ROWS[:10], *ROWS[5:]][::-1]
    text = table("time,cycle,volts\n", "{u},{n},{v}", rows)
    assert read(text, cycle_column="cycle")[0].starts.tolist() == STARTS
    halved = read(text, cycle_column="cycle", resample="2s")[0].starts
    np.testing.assert_allclose(halved, np.array(STARTS) / 2, atol=0.5)
    assert read(text)[0].starts is None


def test_a_flag_starts_a_cycle_where_it_rises(read):
    rows = [{**row, "n": int(row["at"] < 9)} for row in ROWS[20:]]
    (volts,) = read(table("time,busy,volts\n", "{u},{n},{v}", rows), cycle_column="busy")
    assert (volts.starts + 20).tolist() == STARTS[1:]


def test_stray_stamps_are_no_restarts(read):
    text = "time (s),v\n" + "".join(f"{at * (at % 50 != 49)},{at % 7}\n" for at in range(300))
    assert read(text)[0].starts is None


def test_a_counter_that_is_not_there_is_refused(read):
    for text in CODED, '{"sensor": "a", "time": 1772366400, "value": 1}':
        with pytest.raises(MotifletError, match="shot"):
            read(text, cycle_column="shot")


def test_channels_keep_their_names_from_a_file_through_a_record(read, tmp_path):
    assert read(CODED, channels=True)[0].channels == ("temp", "load")
    (block,) = read_samples(tmp_path / "log.txt", ReadOptions(channels=True))
    assert decode_record(encode_samples(block))[0].channels == ("temp", "load")
    record = '{"device": "a", "data": {"x": 1, "y": 2}}'
    assert decode_record(record, options=RecordOptions(channels=True))[0].channels == ("x", "y")
