import signal
from itertools import pairwise

import numpy as np
import pytest

import motiflet_transforms as mt
from motiflet_transforms.search.approximate import approximate
from motiflet_transforms.search.exact import prove
from motiflet_transforms.search.exact.cases import Case, open_cases
from motiflet_transforms.search.exact.edges import collect_edges
from motiflet_transforms.search.exact.memory import container_memory
from motiflet_transforms.search.exact.proof import Allowance, Proof
from motiflet_transforms.search.subsequences import prepare
from tests.enumeration import smooth_noise

HOPELESS_K = 60


@pytest.fixture(scope="module")
def noise():
    """White noise has no structure to exploit, so a large k cannot be proven."""
    subs = prepare(np.random.default_rng(0).normal(size=2500), 24)
    return subs, approximate(subs, HOPELESS_K)


def assert_honest(ef, start):
    for k, found in ef.items():
        assert 0 < found.lower_bound <= found.extent <= start[k].extent
        assert min(np.diff(found.positions)) > 12
    assert all(a.extent <= b.extent for a, b in pairwise(ef.values()))
    assert not ef[HOPELESS_K].exact
    assert ef[HOPELESS_K].lower_bound < ef[HOPELESS_K].extent


def test_no_time_at_all_still_gives_sets_and_bounds(noise):
    subs, start = noise
    ef = prove(subs, start, HOPELESS_K, time_limit=0)
    assert_honest(ef, start)
    assert [k for k in ef if ef[k].exact] == [2]


def test_a_time_limit_ends_a_hopeless_search(noise):
    subs, start = noise
    assert_honest(prove(subs, start, HOPELESS_K, time_limit=0.5), start)


def test_a_hopeless_k_starves_no_other_and_gets_a_useful_bound(noise):
    subs, start = noise
    cases = open_cases(subs, start, HOPELESS_K)
    hard, easy = cases[-1], cases[2]
    first_bound = hard.lower
    Proof(subs, Allowance.of(None, None, 2)).settle([hard, easy], rounds=2)
    assert easy.settled
    assert not hard.settled
    assert first_bound < hard.lower < hard.best.extent


def test_ctrl_c_returns_the_best_so_far(noise):
    subs, start = noise

    def press_ctrl_c(done, total):
        if done > total * 4 / HOPELESS_K:
            signal.raise_signal(signal.SIGINT)

    ef = prove(subs, start, HOPELESS_K, progress=press_ctrl_c)
    assert_honest(ef, start)
    assert ef[3].exact


def test_progress_reaches_its_total():
    subs, seen = prepare(smooth_noise(1000, 5, seed=0), 20), []
    prove(subs, approximate(subs, 8), 8, progress=lambda *step: seen.append(step))
    assert seen[0][0] < seen[-1][0] == seen[-1][1]


def test_a_memory_limit_gives_up_the_large_k_only(noise):
    subs, start = noise
    ef = prove(subs, start, HOPELESS_K, memory_limit=1_000_000)
    assert_honest(ef, start)
    assert ef[4] == prove(subs, start, 4)[4]
    assert ef[HOPELESS_K].lower_bound > ef[4].extent


def test_the_graph_stays_within_its_budget(noise):
    subs, _ = noise
    edges = collect_edges(subs, [Case(3, ceiling=9.0)], 5000, threads=2, expired=lambda: False)
    assert 1000 < len(edges.graph.columns) <= 5000
    assert edges.graph.distances.max() <= edges.reach(3) < 9.0


def test_a_graph_that_was_too_small_is_enlarged():
    x = smooth_noise(600, 7, seed=2)
    subs = prepare(x, 20)
    cases = open_cases(subs, approximate(subs, 9), 9)
    proof = Proof(subs, Allowance.of(None, None, 1))
    proof._budget = 20
    proof.settle(cases)
    assert all(case.settled for case in cases)
    expected = mt.extent_function(x, 20, 9, exact=True)
    assert [case.best.positions for case in cases] == [each.positions for each in expected.values()]


@pytest.mark.parametrize(
    ("cgroup", "files"),
    [
        ("0::/a/b", {"a/memory.max": "1000", "a/b/memory.max": "max"}),
        ("4:memory:/a", {"memory/a/memory.limit_in_bytes": "1000"}),
    ],
)
def test_a_container_s_memory_limit_is_seen(tmp_path, cgroup, files):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in {"proc/self/cgroup": cgroup, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert container_memory(tmp_path) == 1000
