import os
import signal

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("NO_GCE_CHECK", "true")  # Or Beam looks for Google's metadata server.

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

NEVER_SKIPPED_IN_CI = ("kafka", "runner", "browser")
SLOW_TEST_SECONDS = 900  # Others have the `timeout` of pyproject.toml.

# A shell starts background jobs with SIGINT ignored, and their children inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_modifyitems(items):
    for item in items:
        if item.get_closest_marker("slow") or item.get_closest_marker("runner"):
            item.add_marker(pytest.mark.timeout(SLOW_TEST_SECONDS))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and os.environ.get("CI"):
        reason = str(report.longrepr)
        if "MOTIFLET_DATA" in reason or any(map(item.get_closest_marker, NEVER_SKIPPED_IN_CI)):
            report.outcome = "failed"
            report.longrepr = f"CI must run this test, but it was skipped: {reason}"
    return report
