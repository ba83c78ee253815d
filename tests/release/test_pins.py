"""What release 0.1 gave, and every later one must: extent functions, the graph and the coders."""

import pytest

from tests.release.observe import LASTING, pinned


@pytest.mark.parametrize("observe", LASTING)
def test_it_is_as_in_the_first_release(observe):
    found = observe()
    if observe.__name__ == "graph":  # A savepoint still opens where outputs and cells were added.
        tracking = found["DetectMotifs/Track/ParDo(TrackInState)"]
        del tracking["output cycles"], tracking["read_modify_write_spec copies"]
    assert found == pinned(observe)
