from types import SimpleNamespace

from motiflet_transforms.live import trouble


def test_only_a_lasting_backlog_is_told_of(monkeypatch):
    now = {"seconds": 0, "lag": 0}
    monkeypatch.setattr(trouble, "time", SimpleNamespace(monotonic=lambda: now["seconds"]))
    troubles, told = trouble.Troubles(lambda: now), []
    for now["seconds"], now["lag"] in ((9, 5000), (10, 3), (19, 5000), (20, 4000), (21, 0)):
        told.append(troubles.words())
    assert told == ["", "", "", "Catching up: 4,000 records have yet to be read.", ""]
