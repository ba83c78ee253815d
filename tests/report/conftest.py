import os
import shutil

import pytest

from tests.report.reader import Reader

# Playwright adds the flags that stop Chromium's own background requests.
OFFLINE = ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND"]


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


@pytest.fixture
def reader(chromium, tmp_path):
    """Fails the test if the page logs anything, throws, or asks for anything but itself."""
    context = chromium.new_context(viewport={"width": 1280, "height": 1100}, offline=True)
    reader = Reader(context.new_page(), tmp_path / "report.html")
    yield reader
    context.close()
    assert reader.complaints == []
    assert set(reader.requests) <= {reader.path.as_uri()}
