"""Cuts a series into cycles, and measures each one."""
