from tests.brokers import broker
from tests.pipelines.processes import start

__all__ = ["broker", "start"]
