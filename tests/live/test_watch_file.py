"""`motiflet watch FILE --serve`, which goes on serving at the end of the file."""

import numpy as np

from tests.live.client import cycles, request, states, url_of
from tests.live.test_broker import SLOW, press
from tests.streams import FLAGS


def test_a_command_after_the_end_is_obeyed_and_survives_a_kill(start, tmp_path):
    np.savetxt(tmp_path / "press.csv", press(0)[: SLOW.stop], header="force", comments="")
    arguments = ("watch", "press.csv", *FLAGS, "--state", "state", "--serve", 0)
    watch = start(*arguments)
    watch.says("served until Ctrl-C")
    url = url_of(watch)
    [(sensor, state)] = states(url).items()
    rows = cycles(url, sensor)
    assert (state, len(rows) > 130) == ("changed", True)
    assert request(url, "/api/commands", {"sensor": sensor, "action": "accept"}).status == 202
    watch.kill()  # Whether or not it has acted yet.

    watch = start(*arguments)
    watch.says("served until Ctrl-C")
    url = url_of(watch)
    watch.until(lambda: states(url) == {sensor: "normal"})
    events = request(url, "/api/sensor", sensor=sensor).json["events"]
    assert [each["type"] for each in events].count("accepted") == 1
    assert cycles(url, sensor) == rows
    assert watch.stop() == 0
