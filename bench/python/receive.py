"""receive.py PORT FRAMES: takes so many frames, and prints how many were lost meanwhile and the share of a core."""
import itertools
import json
import sys
import time

from envision_fgf import receive

with receive(int(sys.argv[1]), timeout=30) as frames:
    print("listening", file=sys.stderr, flush=True)
    next(frames)
    start, start_cpu = time.monotonic(), time.process_time()
    for frame in itertools.islice(frames, int(sys.argv[2])):
        frame.pixels.mean()
    load = (time.process_time() - start_cpu) / (time.monotonic() - start)
    print(json.dumps({"lost": frames.losses.frames, "load": load}))
