from __future__ import annotations

import contextlib
import ipaddress
import socket
import sys
import time

from numpy.typing import DTypeLike

from .errors import BadStream
from .frame import Frame, Stream
from .packets import Reassembler

BUFFER_BYTES = 32 * 2**20
POLL_SECONDS = 0.05
# After this much silence, incomplete frames are given up and another sender may take over.
SILENCE_SECONDS = 1
# Linux's options, which the module socket lacks.
SO_RCVBUFFORCE, IP_MULTICAST_ALL = 33, 49


def open_socket(address: str, port: int, interface: str) -> socket.socket:
    address = socket.gethostbyname(address)
    opened = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        with contextlib.suppress(OSError):
            opened.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, BUFFER_BYTES)
            if sys.platform == "linux":
                # With CAP_NET_ADMIN this is not held to net.core.rmem_max.
                opened.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, BUFFER_BYTES)
        if ipaddress.ip_address(address).is_multicast:
            opened.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            membership = socket.inet_aton(address) + socket.inet_aton(interface)
            opened.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
            if sys.platform == "linux":
                opened.setsockopt(socket.IPPROTO_IP, IP_MULTICAST_ALL, 0)
            if sys.platform == "win32":
                address = interface
        opened.bind((address, port))
        opened.settimeout(POLL_SECONDS)
    except BaseException:
        opened.close()
        raise
    return opened


class RtmsStream(Stream):
    """See `receive`."""

    def __init__(
        self, opened: socket.socket, topic_id: int, tai_offset: float, shape: tuple[int, int] | None,
        dtype: DTypeLike, timeout: float | None,
    ) -> None:
        super().__init__(timeout)
        self._socket = opened
        self.port: int = opened.getsockname()[1]
        self._reassembler = Reassembler(self.losses, topic_id, tai_offset, shape, dtype)
        self._sender: object = None
        self._heard_at = -float(SILENCE_SECONDS)

    def close(self) -> None:
        self._socket.close()

    def _poll(self) -> Frame | None:
        try:
            packet, sender = self._socket.recvfrom(65536)
        except socket.timeout:
            if time.monotonic() - self._heard_at >= SILENCE_SECONDS:
                self._reassembler.flush()
            return None
        if not self._reassembler.is_ours(packet):
            return None
        if sender != self._sender:
            if time.monotonic() - self._heard_at < SILENCE_SECONDS:
                self.losses.other_packets += 1
                return None
            self._sender = sender
            self._reassembler.restart()
        self._heard_at = time.monotonic()
        return self._reassembler.accept(packet)

    def _advice(self) -> str:
        granted = self._socket.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF)
        if granted < BUFFER_BYTES:
            return f"the socket's buffer is small, so try: sysctl -w net.core.rmem_max={BUFFER_BYTES}"
        return "the loop may be too slow for the stream, or the sender skips frames"


def receive(
    port: int = 59000,
    address: str = "127.0.0.1",
    *,
    interface: str = "0.0.0.0",
    topic_id: int = 1,
    tai_offset: float = 37,
    shape: tuple[int, int] | None = None,
    dtype: DTypeLike = "uint16",
    timeout: float | None = None,
) -> RtmsStream:
    """Receives an RTMS stream, from the moment of this call. Only whole frames come out.

    `address` is one of this host's, or a multicast group to join on the local address `interface`. The port 0 takes a
    free one. `shape`, as (height, width), and `dtype` are for a sender that does not say them. After `timeout` seconds
    without a frame, the loop raises TimeoutError.
    """
    try:
        opened = open_socket(address, port, interface)
    except OSError as error:
        raise BadStream(f"cannot receive on {address}:{port}: {error.strerror}") from error
    return RtmsStream(opened, topic_id, tai_offset, shape, dtype, timeout)
