from __future__ import annotations

import json
from typing import Any, Callable, Iterator, Mapping

# A value's type is known only to the server, and callers should not have to narrow each one before they use it.
Value = Any


class Device:
    """A camera's own parameters, by name: `camera.device["gain"] = 2`. Each access asks the camera."""

    def __init__(self, call: Callable[..., Value]) -> None:
        self._call = call
        self._texts: set[str] | None = None

    def __getitem__(self, name: str) -> Value:
        """A number, a bool or a text. A name that the camera does not know raises `Refused`."""
        text = str(self._call("device.Read", name))
        if self._texts is None:
            self.describe()
        # Read answers with text, so only the list can tell a serial number from a number.
        if name.lower() in (self._texts or ()):
            return text
        try:
            value = json.loads(text)
        except ValueError:
            return text
        return value if isinstance(value, (int, float)) else text

    def __setitem__(self, name: str, value: object) -> None:
        self._call("device.Write", name, value)

    def __iter__(self) -> Iterator[str]:
        return iter(self.keys())

    def keys(self) -> list[str]:
        """The names of those that have a value, so that `dict(camera.device)` reads them all."""
        return [each["name"] for each in self.describe() if "value" in each]

    def update(self, values: Mapping[str, object] | None = None, /, **more: object) -> None:
        """Writes in order, up to the first refusal."""
        for name, value in {**(values or {}), **more}.items():
            self[name] = value

    def describe(self) -> list[dict[str, Value]]:
        """Each with its `name`, and what the camera says of its `value`, `type`, `writable` and `description`."""
        parameters = json.loads(self._call("device.List"))
        self._texts = {each["name"].lower() for each in parameters if isinstance(each.get("value"), str)}
        return [*parameters]
