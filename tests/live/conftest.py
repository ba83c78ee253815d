from contextlib import ExitStack

import pytest

from motiflet_transforms.live.options import PageOptions
from motiflet_transforms.live.page import LivePage
from tests.brokers import broker
from tests.live.operators import Operator
from tests.pipelines.processes import start
from tests.report.conftest import chromium

__all__ = ["broker", "chromium", "start"]


@pytest.fixture
def open_page():
    """`open_page(results, mark=, **options)` gives a page whose history holds those."""
    with ExitStack() as stack:

        def open_page(results=(), mark=None, port=0, **options):
            page = LivePage(PageOptions(port, **options))
            page.open(mark)
            stack.callback(page.close)
            for result in results:
                page.write(result)
            page.mark()
            return page

        yield open_page


@pytest.fixture
def operator_at(chromium):
    """Fails the test if a page throws, breaks its own policy, or asks another server."""
    operators = []

    def operator_at(url, device="desktop"):
        operators.append(Operator(chromium, url, device))
        return operators[-1]

    yield operator_at
    for operator in operators:
        operator.page.context.close()
        assert operator.complaints == []
