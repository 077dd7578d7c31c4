"""The recipes' peers. Usage: recipes.py FOLDER SIDE PEER SECONDS. Prints frames a second."""

import sys
import time

import numpy as np
from scipy import ndimage

folder, side, peer, seconds = sys.argv[1], int(sys.argv[2]), sys.argv[3], float(sys.argv[4])


def read(name, dtype):
    return np.fromfile(f"{folder}/{name}.raw", dtype).reshape(side, side)


frame, dark, flat = read("frame", np.uint16), read("dark", np.float32), read("flat", np.float32)
output = np.empty_like(dark)

run = {
    "statistics": lambda: (frame.min(), frame.max(), frame.mean(), frame.std()),
    "centroid": lambda: ndimage.center_of_mass(frame),
    "calibrate": lambda: np.divide(np.subtract(frame, dark, out=output), flat, out=output),
}[peer]

for _ in range(10):
    run()
frames, start = 0, time.perf_counter()
while time.perf_counter() - start < seconds:
    run()
    frames += 1
print(frames / (time.perf_counter() - start))
