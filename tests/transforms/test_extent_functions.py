import apache_beam as beam
import pytest
from apache_beam.transforms.window import FixedWindows, SlidingWindows, TimestampedValue

import motiflet_transforms as mt
from tests.streams import RATE, START, blocks, signals
from tests.transforms.running import run

SERIES = signals(2, 2000)


def search(elements, windows, transform):
    def build(pipeline):
        stamped = pipeline | beam.Create(elements[::-1]) | beam.MapTuple(TimestampedValue)
        found = stamped | beam.WindowInto(windows) | transform
        placed = found | beam.Reshuffle() | beam.Map(
            lambda row, window=beam.DoFn.WindowParam: (float(window.start), row)
        )  # fmt: skip
        return {"rows": placed, "letters": found.dead_letters}

    return run(build)


@pytest.mark.parametrize("windows", [FixedWindows(10), SlidingWindows(10, 5)])
@pytest.mark.parametrize("form", ["Samples", "pairs"])
def test_each_window_equals_the_batch_search_of_its_samples(windows, form):
    elements = [(block, block.time) for block in blocks(SERIES)]
    if form == "pairs":
        elements = [((b.sensor, b.values[0]), b.time) for b in blocks(SERIES, size=1)]
    found = search(elements, windows, mt.ExtentFunctions(length="0.5s", k_max=5))
    assert len(found.rows) == 2 * (2 if isinstance(windows, FixedWindows) else 5)
    for start, row in found.rows:
        first = int((start - START) * RATE)
        x = SERIES[row.sensor][max(first, 0) : first + 1000]
        assert row.extent_function == mt.extent_function(x, 50, 5)
        assert row.index == len(x)


def test_no_member_spans_a_gap_and_a_short_window_is_a_dead_letter():
    x = SERIES["sensor-0"]
    parts = [(x[:500], START), (x[500:900], START + 6), (x[:20], START + 10)]
    elements = [(mt.Samples("a", values, time, RATE), time) for values, time in parts]
    found = search(elements, FixedWindows(10), mt.ExtentFunctions(50, 5, exact=True))
    [(_, row)] = found.rows
    assert row.extent_function == mt.extent_function(x[:900], 50, 5, exact=True, gaps=[500])
    [letter] = found.letters
    assert "20 samples" in letter.reason


def test_bad_settings_are_refused_when_the_pipeline_is_built():
    with pytest.raises(mt.MotifletError, match="k_max"):
        mt.ExtentFunctions(50, 1)
    with pytest.raises(TypeError, match="exatc"):
        mt.ExtentFunctions(50, exatc=True)
    with pytest.raises(mt.MotifletError, match="distance"):
        mt.ExtentFunctions(50, distance="manhattan")
