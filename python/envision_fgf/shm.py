from __future__ import annotations

import os
import time

from .errors import BadStream
from .frame import Frame, Stream
from .milk import MilkFile

SUFFIX = ".im.shm"
MILK_FOLDER = "/milk/shm"
WAIT_SECONDS = 0.01
# How long a writer that restarts may leave its file missing or half made.
RESTART_SECONDS = 2


def path_of(name: str, folder: str | os.PathLike[str] | None) -> str:
    if os.sep in name:
        return name
    folder = folder or os.environ.get("MILK_SHM_DIR") or (MILK_FOLDER if os.path.exists(MILK_FOLDER) else "/tmp")
    return os.path.join(folder, name.removesuffix(SUFFIX) + SUFFIX)


class ShmStream(Stream):
    """See `attach`."""

    def __init__(self, path: str, timeout: float | None) -> None:
        super().__init__(timeout)
        self.path = path
        self._file: MilkFile | None = None
        self._is_closed = False
        self._file = self._open()
        self._file.skip_to_now()

    def close(self) -> None:
        self._is_closed = True
        self._detach()

    def _poll(self) -> Frame | None:
        if self._is_closed:
            raise ValueError("the stream is closed")
        file = self._file = self._file or self._reopen()
        frame = file.take()
        if frame is not None:
            return frame
        if not file.is_replaced():
            file.wait(WAIT_SECONDS)
            return None
        # Its writer may have added a last frame before it went.
        frame = file.take()
        if frame is None:
            self._detach()
        return frame

    def _advice(self) -> str:
        return "the loop is too slow at times, and a writer with a greater depth would leave it more time"

    def _detach(self) -> None:
        if self._file:
            self._file.close()
        self._file = None

    def _open(self) -> MilkFile:
        try:
            return MilkFile(self.path, self.losses)
        except (OSError, ValueError) as error:
            raise BadStream(f"cannot read {self.path}: {getattr(error, 'strerror', error)}") from error

    def _reopen(self) -> MilkFile:
        deadline = time.monotonic() + RESTART_SECONDS
        while True:
            try:
                return self._open()
            except BadStream:
                if time.monotonic() > deadline:
                    raise
                time.sleep(WAIT_SECONDS)


def attach(
    name: str | os.PathLike[str], *, folder: str | os.PathLike[str] | None = None, timeout: float | None = None
) -> ShmStream:
    """Reads the frames that are written into shared memory from the moment of this call, on Linux.

    `name` is a stream's name or its file's path. It follows a writer that restarts or changes its geometry. A frame's
    number counts the frames of its file from 0. After `timeout` seconds without a frame, the loop raises TimeoutError.
    """
    return ShmStream(path_of(os.fspath(name), folder), timeout)
