"""How often a ring is looked for."""

import numpy as np

from motiflet_transforms.clock.blocks import Ordered
from motiflet_transforms.cycles import segmenter
from motiflet_transforms.cycles.segmenter import STREAM, Segmenter


def tries_in(x, monkeypatch, rate=None):
    """The samples at which tries were made, if all fail."""
    one, tried = Segmenter(1, STREAM, rate), set()
    monkeypatch.setattr(segmenter, "learn_ring", lambda *_: tried.add(one.log.end) or (None, False))
    while one.due < len(x):
        values = x[one.received : one.due, None]
        one.take(Ordered(values, None, np.zeros(len(values), bool)))
        list(one.run())
    return np.array(sorted(tried))


def test_tries_grow_rare_until_the_signal_grows_louder(monkeypatch):
    x = np.random.default_rng(0).normal(size=160_000)
    x[150_000:] *= 3
    tried = tries_in(x, monkeypatch)
    assert np.count_nonzero((tried > 50_000) & (tried < 150_000)) <= 2
    assert 150_000 < tried[tried > 150_000][0] < 155_000


def test_a_slow_sensor_is_tried_more_often(monkeypatch):
    x = np.random.default_rng(0).normal(size=100_000)
    assert np.diff(tries_in(x, monkeypatch, rate=1.0)).max() < 20_000
