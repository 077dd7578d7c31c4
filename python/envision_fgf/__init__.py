"""Control an envision-fgf camera over HTTP, and receive its frames by RTMS or through shared memory."""

from .camera import Camera
from .device import Device
from .errors import BadStream, FgfError, FramesMissing, RecordingFailed, RecordingTimeout, Refused, Unreachable
from .frame import Frame, Losses
from .rtms import RtmsStream, receive
from .shm import ShmStream, attach

__all__ = [
    "BadStream",
    "Camera",
    "Device",
    "FgfError",
    "Frame",
    "FramesMissing",
    "Losses",
    "RecordingFailed",
    "RecordingTimeout",
    "Refused",
    "RtmsStream",
    "ShmStream",
    "Unreachable",
    "attach",
    "receive",
]
