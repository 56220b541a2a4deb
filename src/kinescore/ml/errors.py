"""The error that bad input raises."""


class InvalidRecordingError(ValueError):
    """A recording is malformed. The message names the cause and the remedy, and quotes no input."""
