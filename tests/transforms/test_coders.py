import numpy as np
import pytest
from apache_beam import coders
from apache_beam.typehints.schemas import named_fields_from_element_type

import motiflet_transforms as mt
from motiflet_transforms.formats.dead_letters import DeadLetter
from motiflet_transforms.tracking.events import WindowExtents
from motiflet_transforms.transforms import coders as _registered  # noqa: F401
from tests.streams import blocks, signal, signals, tracked


def rows():
    yield tracked(blocks(signals(1)))[0]
    yield DeadLetter("why", None, "topic", 1, 2**40, b"\xff", None)
    yield WindowExtents("a", 1000, None, 0, mt.extent_function(signal(0, 1000), 50, 4))


def test_results_have_schemas_and_deterministic_coders():
    for row in rows():
        coder = coders.registry.get_coder(type(row))
        assert coder.is_deterministic()
        assert coder.decode(coder.encode(row)) == row
        assert [name for name, _ in named_fields_from_element_type(type(row))] == list(vars(row))


@pytest.mark.parametrize(
    "values", [np.arange(6.0).reshape(3, 2).T, np.arange(3, dtype="i2"), [1.5, None], (1, 2), 0.5]
)
def test_samples_keep_their_values_through_the_coder(values):
    coder = coders.registry.get_coder(mt.Samples)
    samples = mt.Samples("a", values, np.float64(2.5), 10, clock="elapsed")
    decoded = coder.decode(coder.encode(samples))
    np.testing.assert_equal(vars(decoded), vars(samples))
    assert coder.is_deterministic()
    assert coder.encode(decoded) == coder.encode(samples)
