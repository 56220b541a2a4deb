"""The error that bad input raises."""


class InvalidRecordingError(ValueError):
    """A recording is malformed. The message names the cause and the remedy, and quotes no input."""


class UnreadableError(InvalidRecordingError):
    """A file holds no recording of ours. In an archive, such a file is passed over."""


class TooLargeError(InvalidRecordingError):
    """A file inflates to more than may be read."""
