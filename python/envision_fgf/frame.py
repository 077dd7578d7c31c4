from __future__ import annotations

import math
import time
import warnings
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Iterator, TypeVar

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .errors import FramesMissing


@dataclass(frozen=True, eq=False)
class Frame:
    """One whole image, which owns its pixels."""

    pixels: NDArray[np.generic]
    """Indexed as [y, x] from 0. The recipes count from 1, as FITS does."""
    number: int
    time: float
    """The end of the exposure in Unix seconds (UTC), or NaN where the source gives none."""
    exposure: float = math.nan
    """In seconds."""
    offset: tuple[int, int] = (0, 0)
    """Of the window, as (x, y) in unbinned chip pixels. Only an RTMS stream says this and the binning."""
    binning: tuple[int, int] = (1, 1)

    def __array__(self, dtype: DTypeLike = None, copy: bool | None = None) -> NDArray[np.generic]:
        return np.array(self.pixels, dtype) if copy else np.asarray(self.pixels, dtype)


@dataclass
class Losses:
    """What has not come whole. A loop that is too slow shows here."""

    missed: int = 0
    """Frames of which nothing came."""
    incomplete: int = 0
    bad_packets: int = 0
    other_packets: int = 0
    """Packets of another topic, or from a second sender."""

    @property
    def frames(self) -> int:
        return self.missed + self.incomplete


AnyStream = TypeVar("AnyStream", bound="Stream")


class Stream(ABC):
    """Frames to loop over. The first loss gives a warning, and `losses` counts them all."""

    def __init__(self, timeout: float | None) -> None:
        self.losses = Losses()
        self._timeout = math.inf if timeout is None else timeout
        self._has_warned = False

    @abstractmethod
    def _poll(self) -> Frame | None:
        """Returns the next frame, or None after waiting a little for it."""

    @abstractmethod
    def _advice(self) -> str:
        """What may help against losses."""

    @abstractmethod
    def close(self) -> None:
        """Frees the socket or the file. Dropping the last reference to the stream does the same."""

    def __iter__(self) -> Iterator[Frame]:
        return self

    def __next__(self) -> Frame:
        deadline = time.monotonic() + self._timeout
        while True:
            frame = self._poll()
            if self.losses.frames > 0 and not self._has_warned:
                self._has_warned = True
                warnings.warn(f"frames are being lost; {self._advice()}", FramesMissing, stacklevel=2)
            if frame is not None:
                return frame
            if time.monotonic() >= deadline:
                raise TimeoutError(f"no whole frame has come for {self._timeout} s: {self.losses}")

    def __enter__(self: AnyStream) -> AnyStream:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __del__(self) -> None:
        self.close()
