"""Real Kafka, Flink and Prism on this machine, for trying things out and for the tests."""
