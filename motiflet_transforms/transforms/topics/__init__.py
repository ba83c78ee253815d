"""Kafka topics through kafka-python, without Beam: shared by the transforms and the command."""
