"""Maps the packages; Beam's --setup_file also needs this file. Metadata is in pyproject.toml."""

from setuptools import find_packages, setup

# Beam users have a `pipelines` of their own, so ours installs under another name.
PIPELINES = ["motiflet_pipelines", *(f"motiflet_pipelines.{p}" for p in find_packages("pipelines"))]

setup(
    packages=[*find_packages(include=["motiflet_transforms*"]), *PIPELINES],
    package_dir={"motiflet_pipelines": "pipelines"},
)
