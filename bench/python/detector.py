"""The simulator's peer. Usage: detector.py SIDE ELECTRONS SECONDS. Prints frames a second."""

import sys
import time

import numpy as np

side, electrons, seconds = int(sys.argv[1]), float(sys.argv[2]), float(sys.argv[3])
random = np.random.default_rng(1)
means = np.full((side, side), electrons)

frames, start = 0, time.perf_counter()
while time.perf_counter() - start < seconds:
    random.poisson(means) + random.normal(0, 5, means.shape)
    frames += 1
print(frames / (time.perf_counter() - start))
