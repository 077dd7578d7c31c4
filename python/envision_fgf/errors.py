from __future__ import annotations


class FgfError(Exception):
    """The base of this package's errors."""


class Refused(FgfError):
    """The server has refused a request. `reason` has its words, and `status` is that of HTTP."""

    def __init__(self, reason: str, status: int = 400) -> None:
        super().__init__(reason)
        self.reason = reason
        self.status = status


class Unreachable(FgfError, ConnectionError):
    """The server cannot be reached, or has not answered in time."""


class RecordingFailed(FgfError):
    """A recording has ended before its time. `files` are those that it left on the server."""

    def __init__(self, message: str, files: list[str]) -> None:
        super().__init__(message)
        self.files = files


class RecordingTimeout(RecordingFailed, TimeoutError):
    """A recording has been stopped, because it had not ended within the time that the caller gave it."""


class BadStream(FgfError):
    """A stream or a file of shared memory cannot be read as frames."""


class FramesMissing(UserWarning):
    """Frames were lost or skipped on their way."""
