"""Measures a camera's photon-transfer curve, and from it the gain and the read noise. It needs astropy and matplotlib.

    npx fgfSim --sim type=Sky --sim lamp=200000 --http-port 8080
    python3 examples/photon_transfer.py --longest 0.6

Light the chip evenly and steadily, so that the longest exposure just saturates it. The camera has to be idle, and to
record its raw frames. They stay in its data root.
"""

from __future__ import annotations

import argparse
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from astropy.io import fits
from astropy.stats import sigma_clip
from matplotlib.figure import Figure

# In a clone or a package, the client lies beside this folder. An installed one comes first.
sys.path.append(str(Path(__file__).resolve().parents[1] / "python"))
from envision_fgf import Camera, FgfError  # noqa: E402

# Near saturation the noise is cut off, so the fit ends at this share of the signal with the most noise.
LINEAR_SHARE = 0.7


class Point(NamedTuple):
    seconds: float
    mean: float
    variance: float


def measure(camera: Camera, seconds: float, publisher: str | None) -> Point:
    """The difference of two frames has their noise, and none of the pattern that they share."""
    with tempfile.TemporaryDirectory() as folder:
        paths = [path for _ in range(2) for path in camera.expose(seconds, download_to=folder, publisher=publisher)]
        if len(paths) != 2:
            sys.exit("several publishers record; name the one that gets the raw frames with --publisher")
        one, other = (fits.getdata(path, memmap=False).astype(float) for path in paths)
        seconds = fits.getheader(paths[0]).get("EXPTIME", seconds)
    # Clipping leaves out cosmic rays.
    difference = sigma_clip(one - other, sigma=5, cenfunc="mean")
    return Point(seconds, float(np.mean((one + other)[~difference.mask]) / 2), float(difference.var() / 2))


def fit(points: list[Point]) -> tuple[float, float, float]:
    """The gain in electrons for each ADU, the read noise in electrons, and the bias in ADU."""
    seconds, mean, variance = np.array(points).T
    linear = mean - mean[0] < LINEAR_SHARE * (mean[np.argmax(variance)] - mean[0])
    if linear.sum() < 4 or variance.max() < 2 * variance[0]:
        sys.exit("the noise hardly grows with the exposure; give the chip more light, or less if it is saturated")
    weights = 1 / variance[linear]
    bias = np.polyfit(seconds[linear], mean[linear], 1, w=weights)[1]
    slope, floor = np.polyfit(mean[linear] - bias, variance[linear], 1, w=weights)
    # Rounding to whole ADU adds a twelfth to the variance.
    return 1 / slope, np.sqrt(max(0, floor - 1 / 12)) / slope, bias


def plot(points: list[Point], gain: float, read_noise: float, bias: float, path: str) -> None:
    _, mean, variance = np.array(points).T
    shown = (mean > bias) & (variance > 0)
    signal = np.geomspace((mean - bias)[shown].min(), (mean - bias).max())
    figure = Figure(layout="tight")
    axes = figure.subplots()
    axes.loglog(signal, signal / gain + (read_noise / gain) ** 2, label=f"{gain:.3f} e/ADU, {read_noise:.2f} e")
    axes.loglog((mean - bias)[shown], variance[shown], "o", label="measured")
    axes.set(xlabel="Signal, ADU", ylabel="Variance, ADU²", title="Photon-transfer curve")
    axes.legend()
    figure.savefig(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("url", nargs="?", default="http://127.0.0.1:8080", help="what the camera's --http-port serves")
    parser.add_argument("--shortest", type=float, default=1e-5, help="exposure time, seconds")
    parser.add_argument("--longest", type=float, default=1, help="exposure time, seconds")
    parser.add_argument("--steps", type=int, default=20, help="how many exposure times")
    parser.add_argument("--publisher", help="the one that records the raw frames, if several record")
    parser.add_argument("--user", help="log in as this user, with the password from FGF_PASSWORD")
    parser.add_argument("-o", "--output", default="photon-transfer.png", help="where the plot goes")
    options = parser.parse_args()
    camera = Camera(options.url, user=options.user)
    points = []
    print("seconds   mean, ADU  variance")
    for seconds in np.geomspace(options.shortest, options.longest, options.steps):
        points.append(measure(camera, seconds, options.publisher))
        print("{:<9.3g} {:<10.1f} {:.1f}".format(*points[-1]), flush=True)
    gain, read_noise, bias = fit(points)
    plot(points, gain, read_noise, bias, options.output)
    print(f"gain {gain:.3f} e/ADU, read noise {read_noise:.2f} e, bias {bias:.1f} ADU; see {options.output}")


if __name__ == "__main__":
    try:
        main()
    except FgfError as error:
        sys.exit(str(error))
