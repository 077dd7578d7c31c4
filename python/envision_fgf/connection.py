from __future__ import annotations

import base64
import contextlib
import http.client
import ipaddress
import json
import os
import ssl
from pathlib import Path
from typing import Iterator, Mapping
from urllib.parse import urlsplit

from .errors import FgfError, Refused, Unreachable

CHUNK_BYTES = 2**20
# A download is given up after this many breaks in a row that brought no byte.
MAX_FRUITLESS_TRIES = 3


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def reason_in(response: http.client.HTTPResponse) -> str:
    try:
        return str(json.loads(response.read(CHUNK_BYTES))["error"])
    except (ValueError, KeyError, TypeError):
        return f"the server answered {response.status} {response.reason}"


class Connection:
    """Requests to one server. It uses no proxy and follows no redirect, so a password goes nowhere else."""

    def __init__(
        self, url: str, user: str | None, password: str | None, ca_file: str | os.PathLike[str] | None, timeout: float
    ) -> None:
        parts = urlsplit(url if "://" in url else f"http://{url}")
        if parts.scheme not in ("http", "https") or not parts.hostname or "@" in parts.netloc:
            raise ValueError("give the address that --http-port serves, such as http://127.0.0.1:8080, with no login")
        self.url = f"{parts.scheme}://{parts.netloc}"
        self._host, self._prefix, self._timeout = parts.netloc, parts.path.rstrip("/"), timeout
        self._tls = None
        if parts.scheme == "https":
            self._tls = ssl.create_default_context(cafile=os.fspath(ca_file) if ca_file else None)
        self._headers: dict[str, str] = {}
        if user is None:
            return
        password = os.environ.get("FGF_PASSWORD") if password is None else password
        if password is None:
            raise ValueError("a user needs a password, or FGF_PASSWORD in the environment")
        if not self._tls and not is_loopback(parts.hostname):
            raise ValueError("a password leaves this host only over https")
        self._headers["Authorization"] = "Basic " + base64.b64encode(f"{user}:{password}".encode()).decode()

    @contextlib.contextmanager
    def open(
        self, route: str, body: object = None, headers: Mapping[str, str] | None = None
    ) -> Iterator[http.client.HTTPResponse]:
        """A GET, or with a `body` a POST of it as JSON."""
        connection = (
            http.client.HTTPSConnection(self._host, timeout=self._timeout, context=self._tls)
            if self._tls
            else http.client.HTTPConnection(self._host, timeout=self._timeout)
        )
        method, text = ("GET", None) if body is None else ("POST", json.dumps(body))
        with contextlib.closing(connection):
            with self.talking():
                all_headers = {**self._headers, "Content-Type": "application/json", **(headers or {})}
                connection.request(method, self._prefix + route, text, all_headers)
                response = connection.getresponse()
                if response.status >= 300:
                    raise Refused(reason_in(response), response.status)
            yield response

    @contextlib.contextmanager
    def talking(self) -> Iterator[None]:
        """Turns the network's failures into `Unreachable`."""
        try:
            yield
        except ssl.SSLCertVerificationError as error:
            advice = "give its certificate, or its authority's, as ca_file"
            raise Unreachable(f"{self.url} is not trusted ({error.verify_message}); {advice}") from error
        except (OSError, http.client.HTTPException) as error:
            raise Unreachable(f"no answer from {self.url}: {error}") from error

    def fetch(self, route: str, body: object = None) -> bytes:
        with self.open(route, body) as response, self.talking():
            return response.read()

    def download(self, route: str, target: Path) -> None:
        """Resumes after a break. The target appears only when it is whole, and is never overwritten."""
        if target.exists():
            raise FileExistsError(f"{target} exists already; the recording is still on the server")
        part = target.with_name(f"{target.name}.{os.getpid()}.part")
        try:
            with part.open("xb") as file:
                size, tries = -1, 0
                resumption: dict[str, str] = {}
                while file.tell() != size:
                    tries += 1
                    if tries > MAX_FRUITLESS_TRIES:
                        raise Unreachable(f"the download of {target.name} from {self.url} keeps breaking")
                    with contextlib.suppress(Unreachable), self.open(route, headers=resumption) as response:
                        if resumption and response.status != 206:
                            raise FgfError(f"{target.name} has changed on the server during its download")
                        size = file.tell() + int(response.headers["Content-Length"])
                        for chunk in self._chunks(response):
                            file.write(chunk)
                            tries = 0
                            resumption = {"Range": f"bytes={file.tell()}-", "If-Range": response.headers["ETag"]}
            part.rename(target)
        finally:
            part.unlink(missing_ok=True)

    def _chunks(self, response: http.client.HTTPResponse) -> Iterator[bytes]:
        with self.talking():
            while chunk := response.read1(CHUNK_BYTES):
                yield chunk
