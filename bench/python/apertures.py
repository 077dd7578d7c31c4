"""Photometry's peer. Usage: apertures.py FILE SIDE SECONDS X,Y... Prints microseconds a frame and the first flux."""

import json
import sys
import time

import numpy as np
from astropy.stats import SigmaClip
from photutils.aperture import ApertureStats, CircularAnnulus, CircularAperture, aperture_photometry

side, seconds = int(sys.argv[2]), float(sys.argv[3])
pixels = np.fromfile(sys.argv[1], np.uint16).reshape(side, side)
places = [[float(number) for number in place.split(",")] for place in sys.argv[4:]]


def first_flux() -> float:
    apertures = CircularAperture(places, 6)
    sky = ApertureStats(pixels, CircularAnnulus(places, 10, 15), sigma_clip=SigmaClip()).mean
    return float((aperture_photometry(pixels, apertures)["aperture_sum"] - sky * apertures.area)[0])


flux = first_flux()
frames, start = 0, time.perf_counter()
while time.perf_counter() - start < seconds:
    first_flux()
    frames += 1
print(json.dumps({"microseconds": 1e6 * (time.perf_counter() - start) / frames, "flux": flux}))
