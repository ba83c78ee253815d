import os
import shutil

import pytest

from tests.report.reader import Reader

# Playwright adds the flags that stop Chromium's own background requests.
OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@pytest.fixture(scope="module")
def chromium():
    playwright = pytest.importorskip("playwright.sync_api")
    names = [os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome"]
    executable = next(filter(None, map(shutil.which, names)), None)
    if executable is None:
        pytest.skip("Chromium is absent: install it, or set CHROMIUM to its path")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=executable, args=OFFLINE)
        yield browser
        browser.close()


def reading(chromium, folder, **device):
    """Fails the test if the page logs anything, throws, or asks for anything but itself."""
    context = chromium.new_context(offline=True, **device)
    context.set_default_timeout(20_000)
    reader = Reader(context.new_page(), folder / "report.html")
    yield reader
    context.close()
    assert reader.complaints == []
    assert set(reader.requests) <= {reader.path.as_uri()}


@pytest.fixture
def reader(chromium, tmp_path):
    yield from reading(chromium, tmp_path, viewport={"width": 1280, "height": 1100})


@pytest.fixture
def laptop(chromium, tmp_path):
    yield from reading(chromium, tmp_path, viewport={"width": 1280, "height": 640})


@pytest.fixture
def phone(chromium, tmp_path):
    size = {"width": 390, "height": 740}
    yield from reading(chromium, tmp_path, viewport=size, has_touch=True, is_mobile=True)
