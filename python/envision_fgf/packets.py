"""RTMS over MUDPI, as docs/reference/wire-format.md describes it. Nothing here does any input or output."""

from __future__ import annotations

import math
import struct
from collections import deque
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import DTypeLike

from .errors import BadStream
from .frame import Frame, Losses

# Topic, component, sample, time, packet number, packet count and payload size; then the RTMS flags and info length.
HEADER = struct.Struct(">IH6xIdHHH2xBB")
MUDPI_BYTES = 32
LEADER_INFO = struct.Struct(">4sIIB3xd4H")
INFO_START, PADDING_AT, PIXELS_START = 44, 42, 48
LEADER, PAYLOAD, TRAILER, KIND_MASK, LITTLE_ENDIAN = 4, 0, 1, 7, 16
LEAST_BYTES = {LEADER: INFO_START, PAYLOAD: PIXELS_START, TRAILER: 40}
TYPES = dict(enumerate(["u1", "i1", "u2", "i2", "u4", "i4", "f4", "f8"], start=1))
MAX_PARTIALS = 4
MAX_FRAME_BYTES = 256 * 2**20
# A longer jump of the numbers is a sender that has restarted.
MAX_GAP = 2**24
HISTORY = 64

# The component, the sample, the time and the packet count.
Key = tuple[int, int, float, int]


@dataclass
class Partial:
    pieces: dict[int, bytes] = field(default_factory=dict)
    """The pixels of each packet by its number. The leader and the trailer have none."""
    size: int = 0
    info: bytes | None = None
    is_little_endian: bool = True
    was_joined_late: bool = False


def has_good_checksum(packet: bytes, end: int) -> bool:
    checksum = int.from_bytes(packet[end:end + 2], "big")
    if checksum == 0:
        return True
    words = np.frombuffer(packet[:end] + bytes(end % 2), ">u2")
    return (int(words.sum(dtype=np.uint64)) + checksum) % 0xFFFF == 0


class Reassembler:
    """Makes whole frames of packets that may come in any order, and counts the rest."""

    def __init__(
        self, losses: Losses, topic_id: int, tai_offset: float, shape: tuple[int, int] | None, dtype: DTypeLike
    ) -> None:
        self._losses = losses
        self._topic_id, self._tai_offset, self._shape, self._dtype = topic_id, tai_offset, shape, np.dtype(dtype)
        self._partials: dict[Key, Partial] = {}
        self._ended: deque[Key] = deque(maxlen=HISTORY)
        self._missing: deque[int] = deque(maxlen=HISTORY)
        self._newest: Key | None = None

    def is_ours(self, packet: bytes) -> bool:
        """Whether the packet is sound and of our topic. If not, it is counted."""
        end = MUDPI_BYTES + int.from_bytes(packet[28:30], "big")
        if end < LEAST_BYTES[TRAILER] or len(packet) not in (end, end + 2) or not has_good_checksum(packet, end):
            self._losses.bad_packets += 1
            return False
        if int.from_bytes(packet[:4], "big") != self._topic_id:
            self._losses.other_packets += 1
            return False
        return True

    def accept(self, packet: bytes) -> Frame | None:
        """Takes a packet that `is_ours`, and returns the frame that it completes."""
        _, component, sample, time, index, count, size, flags, info_bytes = HEADER.unpack_from(packet)
        kind, end = flags & KIND_MASK, MUDPI_BYTES + size
        expected_kind = LEADER if index == 1 else TRAILER if index == count else PAYLOAD
        if not 1 <= index <= count or count < 3 or kind != expected_kind or end < LEAST_BYTES[kind] or math.isnan(time):
            self._losses.bad_packets += 1
            return None
        key = (component, sample, time, count)
        partial = self._partials.get(key) or self._begin(key)
        if partial is None or index in partial.pieces:
            return None
        piece = packet[PIXELS_START + packet[PADDING_AT]:end] if kind == PAYLOAD else b""
        partial.pieces[index] = piece
        partial.size += len(piece)
        if kind == PAYLOAD:
            partial.is_little_endian = bool(flags & LITTLE_ENDIAN)
        elif kind == LEADER:
            partial.info = packet[INFO_START:min(end, INFO_START + info_bytes)]
        if partial.size > MAX_FRAME_BYTES:
            self._give_up(key)
        elif len(partial.pieces) == count:
            self._ended.append(key)
            return self._assemble(key, self._partials.pop(key))
        return None

    def flush(self) -> None:
        """Gives up the frames that are still incomplete."""
        for key in list(self._partials):
            self._give_up(key)

    def restart(self) -> None:
        """For a new sender, whose numbers have nothing to do with the last one's."""
        self.flush()
        self._newest = None

    def _begin(self, key: Key) -> Partial | None:
        if key in self._ended:
            return None
        partial = Partial(was_joined_late=self._newest is None)
        self._count_gap(key)
        recent = [*self._partials, *self._ended]
        for old in list(self._partials):
            if sum(other[2] > old[2] for other in recent) >= MAX_PARTIALS - 1 or len(self._partials) == MAX_PARTIALS:
                self._give_up(old)
        self._partials[key] = partial
        return partial

    def _count_gap(self, key: Key) -> None:
        _, sample, time, _ = key
        if self._newest is not None:
            gap = (sample - self._newest[1] - 1) % 2**32
            if gap <= MAX_GAP:
                self._losses.missed += gap
                self._missing.extend((sample - back) % 2**32 for back in range(min(gap, HISTORY), 0, -1))
            elif time <= self._newest[2]:
                # It has been overtaken, and was taken for missed then.
                if sample in self._missing:
                    self._missing.remove(sample)
                    self._losses.missed -= 1
                if (self._newest[1] - sample) % 2**32 < HISTORY:
                    return
        self._newest = key

    def _give_up(self, key: Key) -> None:
        partial = self._partials.pop(key)
        self._ended.append(key)
        if partial.info is not None or not partial.was_joined_late:
            self._losses.incomplete += 1

    def _assemble(self, key: Key, partial: Partial) -> Frame:
        _, sample, time, count = key
        info = partial.info or b""
        shape, dtype, exposure, place = self._shape, self._dtype, math.nan, [0, 0, 1, 1]
        if info.startswith(b"FGF1") and len(info) >= LEADER_INFO.size:
            _, width, height, code, exposure, *place = LEADER_INFO.unpack_from(info)
            shape, dtype = (height, width) if code in TYPES else None, np.dtype(TYPES.get(code))
        if shape is None or partial.size != shape[0] * shape[1] * dtype.itemsize:
            self._losses.incomplete += 1
            if shape is None:
                raise BadStream("the stream does not say how its frames are shaped: give shape and dtype")
            raise BadStream(f"frame {sample} has {partial.size} bytes, which do not make {shape} pixels of {dtype}")
        data = bytearray().join(partial.pieces[index] for index in range(2, count))
        pixels = np.frombuffer(data, dtype.newbyteorder("<" if partial.is_little_endian else ">")).reshape(shape)
        native = pixels.astype(dtype.newbyteorder("="), copy=False)
        return Frame(native, sample, time - self._tai_offset, exposure, (place[0], place[1]), (place[2], place[3]))
