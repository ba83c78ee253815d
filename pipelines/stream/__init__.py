"""The stream pipeline: on this machine, with its own saved state, or on a cluster."""
