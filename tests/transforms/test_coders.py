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


def test_channels_keep_their_names_and_older_bytes_still_decode():
    coder = coders.registry.get_coder(mt.Samples)
    named = mt.Samples("a", [[1.0, 2.0]], channels=("x", "y"))
    assert coder.decode(coder.encode(named)).channels == ("x", "y")
    assert coder.decode(
        bytes.fromhex(
            "06080101040161024000000000000000024024000000000000000404756e6978060209000501023ff8000000"
            "000000060100"
        )
    ) == mt.Samples("a", [1.5], 2.0, 10.0)


def test_an_event_that_the_last_release_encoded_still_decodes():
    stored = bytes.fromhex(
        "1103404000010169076368616e6765640173016d09030000000000000000003ff00000000000004000000000"
        "00000000000000000000000000000000000001060130056c6576656c3ff00000000000004000000000000000"
        "4008000000000000"
    )
    event = coders.registry.get_coder(mt.MotifEvent).decode(stored)
    bare = 1, "i", "changed", "s", "m", 9, None, 3, 0, 0.0, 1.0, 2.0, (), ()
    assert event == mt.MotifEvent(*bare, changes=[mt.Change("level", 1.0, 2.0, 3.0)])
