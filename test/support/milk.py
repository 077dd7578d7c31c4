"""A reader and a writer of milk's shared memory that follow its offsets, and share no code with the product."""
import ctypes
import mmap
import os
import struct
import time

import numpy as np

libc = ctypes.CDLL(None)
TYPES = {1: "u1", 2: "i1", 3: "u2", 4: "i2", 5: "u4", 6: "i4", 9: "f4", 10: "f8"}
FIELDS = dict(
    version=(0, "32s"), name=(32, "80s"), naxis=(112, "B"), size=(116, "3I"), nelement=(128, "Q"), datatype=(136, "B"),
    imagetype=(144, "Q"), creation=(152, "2q"), access=(168, "2q"), atime=(184, "2q"), wtime=(200, "2q"),
    creator=(216, "i"), owner=(220, "i"), shared=(224, "B"), inode=(232, "Q"), location=(240, "b"), sems=(258, "H"),
    traces=(260, "H"), cnt0=(264, "Q"), cnt1=(272, "Q"), write=(288, "B"), keywords=(290, "H"), cbsize=(292, "I"),
    memsize=(312, "Q"),
)


def up8(size):
    return (size + 7) // 8 * 8


def tai():
    return divmod(time.clock_gettime_ns(time.CLOCK_TAI), 10**9)


class Image:
    def get(self, field):
        values = struct.unpack_from(FIELDS[field][1], self.map, FIELDS[field][0])
        return values if len(values) > 1 else values[0]

    def set(self, **fields):
        for field, value in fields.items():
            offset, form = FIELDS[field]
            packed = struct.pack(form, *(value if isinstance(value, tuple) else (value,)))
            self.map[offset:offset + len(packed)] = packed

    def place(self, pixel_bytes, keywords, ring, cbsize):
        self.sems = 384 + up8(pixel_bytes) + 128 * keywords
        self.pids = self.sems + 11 * 32
        self.traces = self.pids + 4 * 40
        self.atimes = self.traces + 640
        self.counts = self.atimes + 32 * ring
        return self.counts + 8 * ring + 48 * cbsize + up8(cbsize * pixel_bytes)

    def sem(self, index):
        return ctypes.c_void_p(ctypes.addressof(ctypes.c_char.from_buffer(self.map)) + self.sems + 32 * index)

    def sem_value(self, index):
        value = ctypes.c_int()
        libc.sem_getvalue(self.sem(index), ctypes.byref(value))
        return value.value


class Reader(Image):
    def __init__(self, path):
        with open(path, "r+b") as file:
            self.map = mmap.mmap(file.fileno(), 0)
        width, height, self.depth = self.get("size")
        assert len(self.map) == self.place(self.get("memsize"), self.get("keywords"), self.depth, self.get("cbsize"))
        shape = (self.depth or 1, height, width)
        self.slices = np.frombuffer(self.map, TYPES[self.get("datatype")], int(np.prod(shape)), 384).reshape(shape)

    def wait(self):
        """Sleeps on the first semaphore, and on nothing else."""
        assert libc.sem_timedwait(self.sem(0), (ctypes.c_long * 2)(int(time.time()) + 60, 0)) == 0

    def describe(self):
        header = {field: self.get(field) for field in FIELDS}
        return {
            **header,
            **{field: header[field].rstrip(b"\0").decode() for field in ("version", "name")},
            "values": [self.sem_value(index) for index in range(10)],
            "words": struct.unpack_from("40i", self.map, self.pids),
            "marks": [struct.unpack_from("i", self.map, self.traces + 64 * index + 48)[0] for index in range(10)],
            "counts": struct.unpack_from(f"{self.depth}Q", self.map, self.counts),
            "times": struct.unpack_from(f"{4 * self.depth}q", self.map, self.atimes)[::2],
            "slices": self.slices.tolist(),
            "now": tai()[0],
        }


class Writer(Image):
    def __init__(self, path, width, height, dtype="u2", depth=0, keywords=0, cbsize=0, in_place=False):
        self.depth, self.dtype = depth, np.dtype(dtype)
        count = width * height * (depth or 1)
        draft = path if in_place else path + ".new"
        with open(draft, "w+b") as file:
            file.truncate(self.place(count * self.dtype.itemsize, keywords, depth, cbsize))
            self.map = mmap.mmap(file.fileno(), 0)
        self.set(
            name=b"test", naxis=3 if depth else 2, size=(width, height, depth), nelement=count, shared=1, location=-1,
            datatype={name: code for code, name in TYPES.items()}[dtype], imagetype=0x20001 if depth else 2,
            creation=tai(), creator=os.getpid(), inode=os.stat(draft).st_ino, sems=10, traces=10, keywords=keywords,
            cbsize=cbsize, memsize=count * self.dtype.itemsize,
        )
        for index in range(11):
            libc.sem_init(self.sem(index), 1, 0)
        struct.pack_into("20i", self.map, self.pids, *[-1] * 20)
        self.set(version=b"2.00")
        os.rename(draft, path)
        self.slices = np.frombuffer(self.map, dtype, count, 384).reshape(-1, height, width)

    def set_keywords(self, **values):
        start = 384 + up8(self.get("memsize"))
        for index, (name, value) in enumerate(values.items()):
            kind, form = {int: (b"L", "q8x"), float: (b"D", "d8x"), str: (b"S", "16s")}[type(value)]
            stored = value.encode() if kind == b"S" else value
            struct.pack_into(f"<16sc7x{form}8x80s", self.map, start + 128 * index, name.encode(), kind, stored, b"")

    def write(self, pixels, acquired=None, written=None, fills_ring=True):
        count = self.get("cnt0")
        index = count % len(self.slices)
        self.set(write=1)
        self.slices[index] = pixels
        self.set(atime=acquired or tai(), wtime=written or tai(), cnt1=index)
        if self.depth and fills_ring:
            struct.pack_into("2q", self.map, self.atimes + 16 * index, *(acquired or tai()))
        self.set(cnt0=count + 1)
        self.set(write=0)
        for index in range(10):
            if self.sem_value(index) < 10:
                libc.sem_post(self.sem(index))
