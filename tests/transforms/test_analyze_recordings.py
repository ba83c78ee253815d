import functools
from dataclasses import replace

import apache_beam as beam
import numpy as np
import pytest
from apache_beam.io.localfilesystem import LocalFileSystem

import motiflet_transforms as mt
from motiflet_transforms.batch import parts as analyze_parts
from motiflet_transforms.batch.analyzer import Analyzer
from motiflet_transforms.batch.settings import AnalysisSettings
from motiflet_transforms.formats.recordings import ReadOptions
from motiflet_transforms.search.exact.shares import plan
from tests.enumeration import smooth_noise
from tests.recordings import POSITIONS, rows_of, with_motif, write_csv
from tests.transforms.running import run


def analyze(paths, **options):
    def build(pipeline):
        found = pipeline | beam.Create(list(map(str, paths))) | mt.AnalyzeRecordings(**options)
        return {"analyses": found, "failures": found.failures}

    outputs = run(build)
    return sorted(outputs.analyses, key=lambda each: each.series), list(outputs.failures)


def test_each_series_is_analysed_and_failures_are_set_apart(tmp_path):
    write_csv(tmp_path / "plant.csv", a=with_motif(0), b=with_motif(1), c=with_motif(2))
    paths = [tmp_path, tmp_path / "*.csv", tmp_path / "absent.csv"]
    analyses, (failure,) = analyze(paths, length="0.5s", k_max=6, columns=["a", "b"])
    assert [each.series for each in analyses] == ["a", "b"]
    assert analyses[1].extent_function == mt.extent_function(with_motif(1), 50, 6)
    assert list(analyses[0].motifs[0].positions) == POSITIONS
    assert failure.source.endswith("absent.csv")


@pytest.mark.parametrize("exact", [False, True])
def test_a_recording_shared_by_rows_and_roots_gives_the_result_of_one_thread(
    tmp_path, monkeypatch, exact
):
    # Or the planning step would finish these small proofs by itself.
    monkeypatch.setattr(analyze_parts, "plan", functools.partial(plan, rounds=0))
    series = {"a": with_motif(), "b": smooth_noise(2000, 6, seed=0).round(), "c": np.zeros(2000)}
    path = write_csv(tmp_path / "plant.csv", **series)
    options = {"length": 20, "k_max": 8, "exact": exact}
    shared, _ = analyze([path], parts=3, split_above=0, **options)
    alone = Analyzer(AnalysisSettings(threads=1, **options), ReadOptions())
    assert shared == [alone.finish(job) for job in alone.open(str(path))]
    assert shared[1].extent_function[8].exact == exact


def test_a_shared_recording_with_motifs_only_and_a_range_of_lengths(tmp_path):
    path = write_csv(tmp_path / "plant.csv", a=with_motif())
    (found,), _ = analyze([path], length=(40, 70), motifs_only=True, parts=2, split_above=0)
    alone = mt.find_motifs(with_motif(), (40, 70))
    assert found.motifs == [replace(motif, rate=found.rate) for motif in alone] != []
    assert not found.extent_function


def test_a_shared_recording_that_is_too_short_is_a_failure(tmp_path):
    path = write_csv(tmp_path / "plant.csv", a=with_motif()[:30])
    analyses, (failure,) = analyze([path], length=50, exact=True, parts=2, split_above=0)
    assert not analyses
    assert "30 samples" in failure.reason


def test_a_file_that_changes_between_steps_is_a_failure(tmp_path):
    path = write_csv(tmp_path / "plant.csv", a=with_motif(0))
    analyzer = Analyzer(AnalysisSettings(50), ReadOptions())
    (job,) = analyzer.open(str(path))
    split = analyze_parts.start(analyzer, job)
    write_csv(path, a=with_motif(1))
    failed = analyze_parts.take_step(analyze_parts.propose_rows, analyzer, split)
    assert "changed" in analyze_parts.finish(analyzer, analyze_parts.join([failed])).reason


def local(url):
    return url.removeprefix("mounted://")


class MountedFileSystem(LocalFileSystem):
    """Beam finds a file system by its scheme. This one serves the local disk under another."""

    @classmethod
    def scheme(cls):
        return "mounted"

    def _list(self, prefix):
        for found in super()._list(local(prefix)):
            found.path = f"mounted://{found.path}"
            yield found

    def _path_open(self, path, *arguments):
        return super()._path_open(local(path), *arguments)

    def create(self, path, **options):
        return super().create(local(path), **options)

    def exists(self, path):
        return super().exists(local(path))

    def metadata(self, path):
        found = super().metadata(local(path))
        found.path = path
        return found

    def mkdirs(self, path):
        super().mkdirs(local(path))

    def rename(self, sources, targets):
        super().rename(list(map(local, sources)), list(map(local, targets)))

    def delete(self, paths):
        super().delete(list(map(local, paths)))


def test_urls_go_through_beam_s_file_systems(tmp_path):
    (tmp_path / "in").mkdir()
    path = write_csv(tmp_path / "in" / "plant.csv.gz", a=with_motif())
    (expected,), _ = analyze([path], length=50, k_max=5)
    options = {"length": 50, "k_max": 5, "out": f"mounted://{tmp_path}/out"}
    for pattern, reused in ("in", False), ("in/*.gz", True), ("in/plant.csv.gz", True):
        (found,), failures = analyze([f"mounted://{tmp_path}/{pattern}"], **options)
        assert not failures
        assert (found, found.reused) == (replace(expected, source=f"mounted://{path}"), reused)
    assert len(rows_of(tmp_path / "out")["occurrences"]) == 4


def test_a_scheme_that_beam_lacks_is_a_failure():
    _, (failure,) = analyze(["nowhere://bucket/a.csv"])
    assert "no file system" in failure.reason
