from __future__ import annotations

import math
from datetime import datetime, timezone

import numpy as np

from .frame import Frame

CARD_BYTES, BLOCK_BYTES = 80, 2880
STORED_TYPES = {8: "u1", 16: ">i2", 32: ">i4", -32: ">f4", -64: ">f8"}
# FITS has these types only as those of the other signedness, with a BZERO.
SHIFTED_TYPES = {8: "i1", 16: "u2", 32: "u4"}


def decode_snapshot(file: bytes) -> Frame:
    """Reads the server's snapshot, which is one plain image. It is no reader for FITS at large."""
    values: dict[str, str] = {}
    end = 0
    while not (card := file[end:end + CARD_BYTES].decode("ascii") or "END ").startswith("END "):
        values[card[:8].strip()] = card[10:].split("/")[0].strip(" '")
        end += CARD_BYTES
    bits, height, width = (int(values[name]) for name in ("BITPIX", "NAXIS2", "NAXIS1"))
    stored = np.frombuffer(file, STORED_TYPES[bits], width * height, (end // BLOCK_BYTES + 1) * BLOCK_BYTES)
    zero = int(float(values.get("BZERO", 0)))
    if zero:
        pixels = (stored.astype(np.int64) + zero).astype(SHIFTED_TYPES[bits])
    else:
        pixels = stored.astype(stored.dtype.newbyteorder("="))
    exposure, start = float(values.get("EXPTIME", math.nan)), math.nan
    if "DATE-OBS" in values:
        start = datetime.fromisoformat(values["DATE-OBS"]).replace(tzinfo=timezone.utc).timestamp()
    return Frame(pixels.reshape(height, width), int(values["FRAME"]), start + exposure, exposure)
