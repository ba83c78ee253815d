"""Recordings, sample records and events, to and from bytes."""
