"""One file of milk's shared memory (ImageStreamIO 2.x), as docs/guides/shared-memory.md describes it.

It is read by system calls. Touching a mapping would end the process if a writer cut the file short.
"""

from __future__ import annotations

import ctypes
import math
import mmap
import os
import platform
import stat
import struct
import time
from typing import NamedTuple

import numpy as np

from .frame import Frame, Losses

HEADER_BYTES = 384
TYPES = {1: "u1", 2: "i1", 3: "u2", 4: "i2", 5: "u4", 6: "i4", 9: "f4", 10: "f8"}
RING_MASK, RING_IN_TIME = 0xF000F, 0x20001
ACQUISITION_TIME, WRITE_TIME, TIMESPEC_BYTES = 184, 200, 16
SEMAPHORE_BYTES = 32
SYS_FUTEX = {"x86_64": 202, "aarch64": 98}.get(platform.machine())
FUTEX_WAIT, FUTEX_WAKE_OP = 0, 5
POLL_SECONDS = 0.0005


class State(NamedTuple):
    frames: int
    last_slice: int
    is_writing: bool


def rounded(size: int) -> int:
    return -(-size // 8) * 8


def identity_of(header: bytes) -> bytes:
    """The version, the geometry and the time of creation. One changes if a writer makes the file anew in place."""
    return header[:32] + header[112:168]


class Layout:
    """Where things lie in a file. Raises ValueError unless it holds frames, and has the size that its header says."""

    def __init__(self, header: bytes, file_bytes: int) -> None:
        if len(header) < HEADER_BYTES:
            raise ValueError(f"it has {file_bytes} bytes, which is less than a header")
        version = header[:32].split(b"\0")[0].decode("latin1")
        if version not in ("2.00", "2.01"):
            raise ValueError(f"its version is {version!r}, and not 2.00 or 2.01")
        axes, *sizes, code, image_type = struct.unpack_from("<B3x3I8xB7xQ", header, 112)
        location, self.semaphore_count, traces, keywords, history = struct.unpack_from("<b17x2H28xHI", header, 240)
        width, height, self.depth = (size if axis < axes else 1 for axis, size in enumerate(sizes))
        if code not in TYPES or location != -1 or not 1 <= axes <= 3 or 0 in (width, height, self.depth):
            raise ValueError(f"it has {axes} axes of {sizes} pixels, the datatype {code} and the location {location}")
        self.is_ring = axes == 3 and image_type & RING_MASK == RING_IN_TIME
        if self.depth > 1 and not self.is_ring:
            raise ValueError(f"it is a cube of {self.depth} planes, and no ring of frames in time")
        self.shape, self.dtype = (height, width), np.dtype(TYPES[code])
        self.frame_bytes = width * height * self.dtype.itemsize
        pixel_bytes, ring_depth = self.depth * self.frame_bytes, self.depth if self.is_ring else 0
        self.keywords = HEADER_BYTES + rounded(pixel_bytes)
        self.semaphores = self.keywords + 128 * keywords
        self.reader_pids = self.semaphores + (self.semaphore_count + 1) * SEMAPHORE_BYTES
        self.times = self.reader_pids + 4 * rounded(4 * self.semaphore_count) + 64 * traces
        size = self.times + 40 * ring_depth + 48 * history + rounded(history * pixel_bytes)
        if size != file_bytes:
            raise ValueError(f"it has {file_bytes} bytes, where its header calls for {size}")


def seconds_in(data: bytes, offset: int) -> float:
    seconds, nanoseconds = struct.unpack_from("<2q", data, offset)
    return float(seconds and seconds + nanoseconds / 1e9)


class Semaphore:
    """One of glibc's semaphores, for its only waiter. Its value is followed by the number of waiters."""

    def __init__(self, descriptor: int, offset: int) -> None:
        self._map = mmap.mmap(descriptor, 0)
        self._address = ctypes.addressof(ctypes.c_char.from_buffer(self._map)) + offset
        self._syscall = ctypes.CDLL(None).syscall

    def clear(self) -> None:
        for address, value in ((self._address + 4, 1), (self._address, 0)):
            # Among other things, this operation sets its second word to the bits from 12 of its last argument.
            self._futex(address, FUTEX_WAKE_OP, 0, 0, address, value << 12)

    def wait(self, seconds: float) -> None:
        """Sleeps unless there has been a post since `clear`."""
        timeout = (ctypes.c_long * 2)(0, int(seconds * 1e9))
        self._futex(self._address, FUTEX_WAIT, 0, ctypes.addressof(timeout), 0, 0)

    def _futex(self, *arguments: int) -> None:
        self._syscall(*(ctypes.c_long(argument) for argument in (SYS_FUTEX or 0, *arguments)))


class MilkFile:
    """Reads whole frames from the first on. It copies one, and then checks that the writer has not reached it."""

    def __init__(self, path: str, losses: Losses) -> None:
        self._path, self._losses = path, losses
        is_writable = os.access(path, os.W_OK)
        self._descriptor = os.open(path, (os.O_RDWR if is_writable else os.O_RDONLY) | os.O_NONBLOCK)
        self._semaphore: Semaphore | None = None
        self._pid_offset = 0
        self._is_intact = True
        self._is_on_tai = False
        self._header = b""
        self._passed = 0
        self._phase: int | None = None
        try:
            self._stats = os.fstat(self._descriptor)
            if not stat.S_ISREG(self._stats.st_mode):
                raise ValueError("it is no regular file")
            header = os.pread(self._descriptor, HEADER_BYTES, 0)
            self._layout, self._identity = Layout(header, self._stats.st_size), identity_of(header)
            if is_writable and SYS_FUTEX:
                self._claim_semaphore()
        except BaseException:
            os.close(self._descriptor)
            raise

    def is_replaced(self) -> bool:
        self._look()
        try:
            return not (self._is_intact and os.path.samestat(os.stat(self._path), self._stats))
        except FileNotFoundError:
            return True

    def skip_to_now(self) -> None:
        state = self._look()
        self._passed = state.frames if state else 0

    def take(self) -> Frame | None:
        """The oldest frame that has not been read, if one is whole."""
        layout, state = self._layout, self._look()
        if state is None or self._phase is None or state.frames == self._passed:
            return None
        if state.frames < self._passed:
            self._passed = 0
        self._miss(max(0, state.frames - self._passed - layout.depth))
        wanted = self._passed + 1
        index = (wanted + self._phase) % layout.depth
        pixels = np.empty(layout.shape, layout.dtype)
        size = os.preadv(self._descriptor, [pixels.data], HEADER_BYTES + index * layout.frame_bytes)
        self._is_intact &= size == layout.frame_bytes
        seconds, after = self._time_of(index, wanted == state.frames), self._look()
        if after is not None and 0 <= after.frames - wanted < layout.depth - after.is_writing:
            self._passed = wanted
            return Frame(pixels, wanted - 1, seconds, self._exposure())
        # The oldest frame of a ring is always the next to go, so a reader that has been caught up with jumps ahead.
        self._miss((state.frames - self._passed) // 2)
        return None

    def wait(self, seconds: float) -> None:
        if self._semaphore:
            self._semaphore.clear()
        state = self._look()
        if state is None or (state.frames != self._passed and not state.is_writing):
            return
        if self._semaphore:
            self._semaphore.wait(seconds)
        else:
            time.sleep(POLL_SECONDS)

    def close(self) -> None:
        if self._semaphore and self._look():
            os.pwrite(self._descriptor, struct.pack("<i", -1), self._pid_offset)
        self._semaphore = None
        os.close(self._descriptor)

    def _look(self) -> State | None:
        """Reads the header until two readings agree, so that the flag is known to belong to the count."""
        for _ in range(100):
            first, second = (os.pread(self._descriptor, HEADER_BYTES, 0) for _ in range(2))
            self._is_intact &= len(first) == len(second) == HEADER_BYTES and identity_of(second) == self._identity
            if not self._is_intact:
                break
            if first[264:280] == second[264:280]:
                self._header = second
                state = State(*struct.unpack_from("<2Q8x?", first, 264))
                if state.frames > 0 and not state.is_writing:
                    self._phase = state.last_slice - state.frames
                return state
        return None

    def _miss(self, frames: int) -> None:
        self._losses.missed += frames
        self._passed += frames

    def _time_of(self, index: int, is_newest: bool) -> float:
        """The time of acquisition, or from a writer that gives none, that of writing.

        A ring has both for each frame, but some writers fill in only the header's, which are those of the newest.
        """
        layout, is_writing = self._layout, self._header[288]
        for place, in_header in ((index, ACQUISITION_TIME), (layout.depth + index, WRITE_TIME)):
            seconds = self._stamp_at(layout.times + TIMESPEC_BYTES * place) if layout.is_ring else 0
            seconds = seconds or (seconds_in(self._header, in_header) if is_newest and not is_writing else 0)
            if seconds:
                # milk stamps with CLOCK_TAI and others with UTC. Only the first can be ahead of UTC.
                self._is_on_tai |= max(seconds, seconds_in(self._header, WRITE_TIME)) > time.time() + 1
                return seconds - (round(time.clock_gettime(time.CLOCK_TAI) - time.time()) if self._is_on_tai else 0)
        return math.nan

    def _exposure(self) -> float:
        """From the stream's keywords, or NaN."""
        layout = self._layout
        block = os.pread(self._descriptor, layout.semaphores - layout.keywords, layout.keywords)
        for name, kind, value in struct.iter_unpack("<16sc7x8s96x", block[:len(block) // 128 * 128]):
            if name.split(b"\0")[0].upper() in (b"EXPTIME", b"EXPOSURE") and kind in b"LD":
                return float(struct.unpack("<q" if kind == b"L" else "<d", value)[0]) or math.nan
        return math.nan

    def _stamp_at(self, offset: int) -> float:
        return seconds_in(os.pread(self._descriptor, TIMESPEC_BYTES, offset).ljust(TIMESPEC_BYTES, b"\0"), 0)

    def _claim_semaphore(self) -> None:
        layout = self._layout
        pids = np.frombuffer(os.pread(self._descriptor, 4 * layout.semaphore_count, layout.reader_pids), "<i4")
        for index, pid in enumerate(pids):
            if pid <= 0 or not os.path.exists(f"/proc/{pid}"):
                self._semaphore = Semaphore(self._descriptor, layout.semaphores + index * SEMAPHORE_BYTES)
                self._pid_offset = layout.reader_pids + 4 * index
                os.pwrite(self._descriptor, struct.pack("<i", os.getpid()), self._pid_offset)
                return
