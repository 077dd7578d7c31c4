from __future__ import annotations

import contextlib
import json
import math
import os
import warnings
from pathlib import Path, PureWindowsPath
from time import monotonic
from typing import Mapping
from urllib.parse import quote, urlencode

import numpy as np

from .connection import Connection
from .device import Device, Value
from .errors import FramesMissing, RecordingFailed, RecordingTimeout, Refused
from .frame import Frame
from .snapshot import decode_snapshot

LARGEST_EXACT_INTEGER = 2**53


def plain(value: object) -> object:
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    raise TypeError(f"a {type(value).__name__} cannot be sent to a camera")


def encode(value: object) -> object:
    """A value as the HTTP routes take it. Structures, and numbers that JSON would not keep, go as text."""
    if isinstance(value, (np.generic, os.PathLike)):
        value = plain(value)
    if isinstance(value, (dict, list, tuple)):
        return json.dumps(value, default=plain)
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else json.dumps(value)
    return str(value) if isinstance(value, int) and abs(value) >= LARGEST_EXACT_INTEGER else value


def decode(value: object) -> Value:
    return math.nan if value is None else value


def keyword_of(name: str, value: object) -> dict[str, object]:
    short = name.upper().removeprefix("HIERARCH ").removeprefix("ESO ")
    return {"type": "esoKeyword" if short != name.upper() else "valueKeyword", "name": short, "value": value}


def warn_of(status: Mapping[str, Value]) -> None:
    """Tells the caller of `record` or `expose` what is amiss with a recording that is complete."""
    lacks = []
    if status.get("secondsMissing"):
        lacks.append(f"{status['secondsMissing']:.1f} s of frames")
    if status["framesSkipped"] or status["framesLost"]:
        lacks.append(f"{status['framesSkipped']} skipped and {status['framesLost']} lost frames")
    for missing in lacks:
        warnings.warn(f"the recording lacks {missing}", FramesMissing, stacklevel=4)
    if status["info"] and (status.get("secondsEarly") or not lacks):
        warnings.warn(f"of the recording {status['id']}: {status['info']}", stacklevel=4)


class Camera:
    """A ccfCtrl or fgfSim that runs with `--http-port`. Whatever it refuses raises `Refused`, with its reason.

    With `--users`, give `user`, and `password` or the variable FGF_PASSWORD. `ca_file` is the certificate of an https
    server, or of its authority, where the system does not know that. `timeout` is in seconds, for each request.
    `device` has the camera's own parameters.
    """

    def __init__(
        self,
        url: str = "http://127.0.0.1:8080",
        *,
        user: str | None = None,
        password: str | None = None,
        ca_file: str | os.PathLike[str] | None = None,
        timeout: float = 90,
    ) -> None:
        self._connection = Connection(url, user, password, ca_file, timeout)
        self.device = Device(self.call)

    def __repr__(self) -> str:
        return f"Camera({self._connection.url!r})"

    def get(self, path: str) -> Value:
        """A variable's value, or for a group a dict of those under it."""
        values = self.read(path)
        return values.get(path, values)

    def read(self, *paths: str) -> dict[str, Value]:
        """Several variables and groups in one request, by their paths."""
        reply = json.loads(self._connection.fetch("/api/read?" + urlencode([("path", path) for path in paths])))
        for path, reason in reply.get("failures", {}).items():
            warnings.warn(f"cannot read {path}: {reason}", stacklevel=2)
        return {path: decode(value) for path, value in reply["values"].items()}

    def set(self, values: Mapping[str, object]) -> None:
        """Writes in order, up to the first refusal. `ctrl` values come into force at the next Setup or Start."""
        self._connection.fetch("/api/write", {"values": {path: encode(value) for path, value in values.items()}})

    def call(self, path: str, *inputs: object) -> Value:
        """Returns the method's output, or a list if it has several. A dict or a list among the inputs goes as JSON."""
        reply = self._connection.fetch("/api/call", {"path": path, "inputs": [encode(each) for each in inputs]})
        outputs = [decode(output) for output in json.loads(reply)["outputs"]]
        return outputs[0] if len(outputs) == 1 else outputs or None

    def snapshot(self, stage: str | None = None) -> Frame:
        """The newest frame of a `live` stage, such as "main.live". By default, of the first."""
        query = "?" + urlencode({"stage": stage}) if stage else ""
        return decode_snapshot(self._connection.fetch("/api/snapshot.fits" + query))

    def record(
        self,
        frames: int | None = None,
        *,
        seconds: float | None = None,
        keywords: Mapping[str, object] | None = None,
        download_to: str | os.PathLike[str] | None = None,
        timeout: float | None = None,
    ) -> list[str]:
        """Records from a camera that is acquiring, and returns the files' paths: on the server, or in `download_to`.

        It warns of missing frames, and raises `RecordingFailed` if the recording ends early. Ctrl-C stops the
        recording, and leaves its files on the server. So does a `timeout` in seconds, which raises `RecordingTimeout`.
        """
        if not frames and not seconds:
            raise ValueError("give frames or seconds")
        substate = self.get("stat.sSubstate")
        if substate != "Acquisition":
            raise Refused(f"no frames would come, since the camera is in {substate}; call Start first, or use expose")
        properties = {"nbOfFrames": frames or None, "seconds": seconds or None}
        return self._take("RecStart", properties, keywords, download_to, timeout)

    def expose(
        self,
        time: float | None = None,
        frames: int = 1,
        *,
        keywords: Mapping[str, object] | None = None,
        download_to: str | os.PathLike[str] | None = None,
        timeout: float | None = None,
        publisher: str | None = None,
    ) -> list[str]:
        """Takes exposures of `time` seconds that begin after this call, and returns the files' paths as `record` does.

        An idle camera is started for them, and is idle again afterwards. One that is acquiring refuses another time
        than its own. With `publisher`, only that one records.
        """
        if frames < 1:
            raise ValueError("frames has to be 1 or more")
        properties = {"time": time, "nbOfFrames": frames, "publishers": [publisher] if publisher else None}
        return self._take("Expose", properties, keywords, download_to, timeout)

    def download(self, name: str, folder: str | os.PathLike[str] = ".") -> str:
        """Fetches a recording by its name under the server's data root, and returns its path here."""
        target = Path(folder, PureWindowsPath(name).name)
        self._connection.download("/api/recordings/" + quote(name), target)
        return str(target)

    def _take(
        self,
        method: str,
        properties: Mapping[str, object],
        keywords: Mapping[str, object] | None,
        download_to: str | os.PathLike[str] | None,
        timeout: float | None,
    ) -> list[str]:
        if download_to is not None:
            Path(download_to).mkdir(parents=True, exist_ok=True)
        cards = [keyword_of(name, value) for name, value in (keywords or {}).items()]
        given = {name: value for name, value in properties.items() if value is not None}
        given["keywords"] = cards
        deadline = monotonic() + (math.inf if timeout is None else timeout)
        status = self._rec(method, given)
        status = self._await_end(status, deadline)
        files = self._files_of(status["id"])
        if status["status"] != "Completed":
            cause = f": {status['info']}" if status["info"] else ""
            problem = f"the recording is {status['status']} after {status['framesProcessed']} frames{cause}"
            if status["status"] == "Stopped" and monotonic() >= deadline:
                raise RecordingTimeout(f"its timeout of {timeout} s has passed, and {problem}", files)
            raise RecordingFailed(problem, files)
        warn_of(status)
        # A Windows path takes either kind of slash, so this finds the name whatever the server runs on.
        return files if download_to is None else [self.download(PureWindowsPath(f).name, download_to) for f in files]

    def _rec(self, method: str, argument: object) -> dict[str, Value]:
        return dict(json.loads(self.call(f"rec.{method}", argument)))

    def _await_end(self, status: dict[str, Value], deadline: float) -> dict[str, Value]:
        recording = {"id": status["id"], "files": False}
        try:
            while status["status"] == "Active":
                left = deadline - monotonic()
                if status["starved"] or left <= 0:
                    self._stop(status["id"])
                status = self._rec("RecWait", {**recording, "timeout": left if 0 < left < 1 else 1})["recStatus"]
        except KeyboardInterrupt:
            self._stop(status["id"])
            raise
        return status

    def _stop(self, recording_id: str) -> None:
        # It is refused if the recording has just ended by itself.
        with contextlib.suppress(Refused):
            self.call("rec.RecStop", recording_id)

    def _files_of(self, recording_id: str) -> list[str]:
        files: list[str] = []
        while True:
            page = self._rec("RecFiles", {"id": recording_id, "offset": len(files)})
            files += page["files"]
            if len(files) >= page["total"]:
                return files
