from tests.brokers import broker
from tests.pipelines.processes import start
from tests.registries import registry

__all__ = ["broker", "registry", "start"]
