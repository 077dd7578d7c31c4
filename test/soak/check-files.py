"""Reads the FITS files named on standard input. Prints the frames of each, or what is wrong with it, as JSON."""
import json
import sys
import warnings

import numpy as np
from astropy.io import fits

SIDE = int(sys.argv[1])
warnings.simplefilter("error")


def count_frames(path):
    with fits.open(path) as hdus:
        assert all(hdu.verify_checksum() == 1 and hdu.verify_datasum() == 1 for hdu in hdus), "wrong checksum"
        images = [hdu.data for hdu in hdus if hdu.is_image and hdu.data is not None]
        cubes = [image.reshape(-1, *image.shape[-2:]) for image in images]
        # A calibration is made of several planes.
        if "_cal_" in path:
            return 0
        for cube in cubes:
            rows, columns = np.indices(cube.shape[1:])
            assert (cube == cube[:, :1, :1].astype(int) + SIDE * rows + columns).all(), "wrong pixel"
        firsts = np.array([first for cube in cubes for first in cube[:, 0, 0]], int)
        # fgfRecv's files have no results, and their numbers begin again when the sender does.
        if "FRAMES" in hdus and not path.rpartition("/")[2].startswith("got") and "ESO DAQ ID" not in hdus[0].header:
            table, header = hdus["FRAMES"].data, hdus[0].header
            corner = SIDE * (header["ESO DET WIN STRY"] - 1) + header["ESO DET WIN STRX"] - 1
            assert (firsts % SIDE**2 == corner).all(), "the header has another window"
            assert len(table) == len(firsts), "the table has another length"
            assert (np.diff(table["FRAME"]) > 0).all(), "frames out of order"
            measured = table["check_first"]
            assert (np.isnan(measured) | (measured == firsts)).all(), "the results are another frame's"
        return len(firsts)


def judge(path):
    try:
        return count_frames(path)
    except Exception as error:
        return repr(error)


print(json.dumps({path: judge(path) for path in json.load(sys.stdin)}))
