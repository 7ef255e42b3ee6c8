"""Several files, or the arrays of a saved solution, as one string of bytes to mutate."""

import io
import math
import re
import zipfile

import numpy as np

_HEADING = re.compile(rb"<<([\w.]{1,40})>>")
_ARRAY = re.compile(rb"([<>|](?:b1|u1|i4|i8|u8|f8))((?: \d{1,2}){0,2}):")


def bundle(files):
    """Each text or bytes under a heading with its name."""
    encoded = (data.encode() if isinstance(data, str) else data for data in files.values())
    return b"".join(
        b"<<%s>>%s" % pair for pair in zip(map(str.encode, files), encoded, strict=True)
    )


def unbundle(data):
    """The inverse of `bundle`, for any bytes. No name leads out of a folder."""
    _, *parts = _HEADING.split(data)
    pairs = zip(parts[::2], parts[1::2], strict=True)
    return {name.decode(): content for name, content in pairs if name.strip(b".")}


def flatten(path):
    """An `.npz` file without its checksums and lengths, which no mutation would get past."""

    def flat(array):
        axes = "".join(f" {length}" for length in array.shape[1:])
        return f"{array.dtype.str}{axes}:".encode() + array.tobytes()

    with np.load(path) as arrays:
        return bundle({name: flat(array) for name, array in arrays.items()})


def inflate(data):
    """The inverse of `flatten`. An array gets as many rows as its bytes fill."""
    arrays = {}
    for name, content in unbundle(data).items():
        if head := _ARRAY.match(content):
            dtype, axes = np.dtype(head[1].decode()), [int(each) for each in head[2].split()]
            rows = (len(content) - head.end()) // (dtype.itemsize * math.prod(axes) or math.inf)
            shape = int(rows), *axes
            arrays[f"{name}.npy"] = np.ndarray(shape, dtype, content[head.end() :])
    return _zipped(arrays)


def _zipped(arrays):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, array in arrays.items():
            header = {"descr": array.dtype.str, "fortran_order": False, "shape": array.shape}
            text = repr(header).encode()[:-1] + b", }\n"
            start = b"\x93NUMPY\x01\x00" + len(text).to_bytes(2, "little")
            archive.writestr(name, start + text + array.tobytes())
    return file.getvalue()
