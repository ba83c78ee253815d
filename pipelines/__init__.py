"""The stream and batch pipelines, and the `motiflet` command."""
