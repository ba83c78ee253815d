"""The error that users are meant to read."""


class MotifletError(ValueError):
    """Bad input or settings. The message is one line that names the cause and the remedy."""
