"""Runs a pipeline in this process and hands back its outputs as lists."""

from collections import defaultdict
from types import SimpleNamespace

import apache_beam as beam
from apache_beam.options.pipeline_options import PipelineOptions

UNBOUNDED = "BundleBasedDirectRunner"  # The one that runs a TestStream.

OUTPUTS = defaultdict(list)


def keep(element, name):
    OUTPUTS[name].append(element)


def run(build, runner="FnApiRunner"):
    """`build(pipeline)` returns the PCollections to gather, by name."""
    OUTPUTS.clear()
    options = PipelineOptions([], runner=runner, streaming=runner == UNBOUNDED)
    pipeline = beam.Pipeline(options=options)
    outputs = build(pipeline)
    for name, output in outputs.items():
        output | name >> beam.Map(keep, name)
    result = pipeline.run()
    result.wait_until_finish()
    return SimpleNamespace(result=result, **{name: OUTPUTS[name] for name in outputs})
