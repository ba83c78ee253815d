"""Runs commands where only loopback exists, since Beam's servers bind every interface."""

import os
import subprocess
from contextlib import contextmanager

import pytest

from deploy.local.namespace import Namespace
from deploy.local.tools import UnavailableError


@contextmanager
def skip_if_unavailable():
    try:
        yield
    except UnavailableError as error:
        pytest.skip(str(error))


@contextmanager
def isolated(**ports):
    """A Namespace: `.command(...)` is the command line that runs inside it."""
    with skip_if_unavailable(), Namespace(**ports) as namespace:
        yield namespace


def run_isolated(command, *, reach=(), timeout=300, **options):
    """`subprocess.run`, with text captured. `reach` lists our ports that the command may use."""
    env = {**options.pop("env", os.environ), "NO_GCE_CHECK": "true"}
    with isolated(reach=reach) as namespace:
        inside = namespace.command(*command)
        return subprocess.run(
            inside, capture_output=True, text=True, timeout=timeout, env=env, **options
        )
