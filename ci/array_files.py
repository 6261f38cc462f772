#!/usr/bin/env python3
"""Writes the files that the tests of crates/arrays read. Needs NumPy, SciPy, h5py, hdf5storage and Octave.

The value at position n of an array, counted with the last axis fastest, is n + 1 - (n + 1) j / 2.
"""

import pickle
import struct
import subprocess
from pathlib import Path
from typing import Any

import h5py
import hdf5storage
import numpy as np
import scipy.io
import scipy.sparse
from numpy.typing import NDArray

FOLDER = Path(__file__).resolve().parent.parent / "crates/arrays/tests/files"
# Older NumPy gives it no types.
write_array: Any = np.lib.format.write_array

OCTAVE = """
n = permute(reshape(1:60, [3 4 5]), [3 2 1]);
H = complex(n, -n / 2); G = single(H); x = n; one = H(1); counts = int32(n); note = "text"; c = {1, 2};
s.a.b = H; s.note = "text"; s.x = single(n);
names = {"G", "H", "c", "counts", "note", "one", "s", "x"};
save_header_format_string("# Created by Octave");
save("-v6", "octave-v6.mat", names{:});
save("-v7", "octave-v7.mat", names{:});
% Octave 7 fails to write a single-precision complex matrix to HDF5.
save("-hdf5", "octave.h5", names{2:end});
save("-text", "refused/octave-text.mat", "one");
"""


def ramp(*shape: int) -> NDArray[Any]:
    return (np.arange(1, np.prod(shape) + 1) * (1 - 0.5j)).reshape(shape)


H = ramp(5, 4, 3)
G = H.astype(np.complex64)


def numpy_files() -> None:
    versions = {
        "v1.npy": (G, 1),
        "v2-big-endian.npy": (H.astype(">c16"), 2),
        "v3-fortran.npy": (np.asfortranarray(H), 3),
        "real.npy": (H.real.astype(">f4"), 1),
    }
    for name, (array, version) in versions.items():
        with (FOLDER / name).open("wb") as file:
            write_array(file, array, version=(version, 0))
    members: dict[str, Any] = {
        "meta": np.array({"a": 1}),
        "H": np.asfortranarray(H),
        "G": G,
        "one": H[0, 0, 0],
        "counts": np.arange(3, dtype=np.int32),
    }
    np.savez(FOLDER / "stored.npz", **members)
    np.savez_compressed(FOLDER / "deflated.npz", **members)


def matlab_files() -> None:
    variables = {
        "G": G,
        "H": H,
        "c": np.array([1.0, "two"], dtype=object),
        "counts": H.real.astype(np.int32),
        "note": "text",
        "one": H[0, 0, 0],
        "s": {"a": {"b": H}, "note": "text", "x": G.real},
        "x": H.real,
    }
    with_sparse = variables | {"sparse": scipy.sparse.csc_array(np.eye(2))}
    scipy.io.savemat(FOLDER / "scipy-v5.mat", with_sparse)
    scipy.io.savemat(FOLDER / "scipy-v7.mat", with_sparse, do_compression=True)
    scipy.io.savemat(FOLDER / "refused/v4.mat", {"H": H[0]}, format="4")
    hdf5storage.savemat(
        str(FOLDER / "v73.mat"), variables, store_python_metadata=False, truncate_existing=True
    )
    subprocess.run(["octave", "--no-gui", "--norc", "--eval", OCTAVE], cwd=FOLDER, check=True)


def narrow_matlab_file() -> None:
    """Big-endian doubles that are stored as integers. Only MATLAB writes these, so SciPy checks the bytes."""

    def element(kind: int, data: bytes) -> bytes:
        if len(data) <= 4:
            return struct.pack(">HH", len(data), kind) + data.ljust(4, b"\0")
        return struct.pack(">II", kind, len(data)) + data + bytes(-len(data) % 8)

    def matrix(name: bytes, shape: tuple[int, ...], flags: int, parts: bytes) -> bytes:
        head = element(6, struct.pack(">II", flags, 0)) + element(5, np.array(shape, ">i4").tobytes())
        return element(14, head + element(1, name) + parts)

    real = element(2, H.real.astype("u1").tobytes("F"))
    path = FOLDER / "narrow-big-endian.mat"
    path.write_bytes(
        b"MATLAB 5.0 MAT-file".ljust(116)
        + bytes(8)
        + b"\x01\x00MI"
        + matrix(b"H", H.shape, 0x806, real + element(7, H.imag.astype(">f4").tobytes("F")))
        + matrix(b"x", H.shape, 6, element(3, H.real.astype(">i2").tobytes("F")))
        + matrix(b"one", (1, 1), 6, element(2, b"\x01"))
    )
    loaded = scipy.io.loadmat(path)
    assert (loaded["H"] == H).all() and (loaded["x"] == H.real).all() and loaded["one"] == 1


def pairs(first: str, second: str, kind: str) -> NDArray[Any]:
    array = np.empty(H.shape, [(first, kind), (second, kind)])
    for name in (first, second):
        array[name] = H.real if name.startswith("r") else H.imag
    return array


def hdf5_file(libver: str) -> None:
    chunks = (2, 3, 2)
    with h5py.File(FOLDER / f"{libver}.h5", "w", libver=libver) as file:
        file["run1/H"] = G
        file["big_endian"] = H.astype(">c16")
        file["real_imag"] = pairs("real", "imag", "<f8")
        file["im_re"] = pairs("im", "re", ">f4")
        file["x"] = H.real
        file["one"] = H[0, 0, 0]
        file["counts"] = np.arange(3, dtype=np.int32)
        file.create_dataset("chunked", data=G, chunks=chunks, maxshape=(9, 9, 9))
        file.create_dataset("gzip", data=H, chunks=chunks, compression="gzip", shuffle=True, fletcher32=True)
        file.create_dataset("single_chunk", data=G, chunks=G.shape, compression="gzip")
        file.create_dataset("growing", data=G, chunks=chunks, maxshape=(5, None, 3))
        file.create_dataset("growing_twice", data=G, chunks=chunks, maxshape=(None, None, 3))
        compact = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        compact.set_layout(h5py.h5d.COMPACT)
        file.create_dataset("compact", data=G, dcpl=compact)
        early = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        early.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
        file.create_dataset("early", data=G, chunks=chunks, dcpl=early)
        file["run1/root"] = file["/"]
        file["soft_a"] = h5py.SoftLink("/soft_b")
        file["soft_b"] = h5py.SoftLink("/soft_a")
        file["run1/outside"] = h5py.ExternalLink("earliest.h5", "/x")


def refused_files() -> None:
    (FOLDER / "refused/pickle.pkl").write_bytes(pickle.dumps([1.0]))
    with h5py.File(FOLDER / "refused/datasets.h5", "w", libver="latest") as file:
        file["H"] = G
        file.create_dataset("lzf", data=G, compression="lzf")
        file.create_dataset("external", G.shape, G.dtype, external=[("v1.npy", 128, G.nbytes)])
        layout = h5py.VirtualLayout(G.shape, G.dtype)
        layout[:] = h5py.VirtualSource(file["H"])
        file.create_virtual_dataset("virtual", layout)
        h5py.h5d.create(file.id, b"native", h5py.h5t.COMPLEX_IEEE_F32LE, h5py.h5s.create_simple(G.shape))
        file.create_dataset("unwritten", G.shape, G.dtype)
        file.create_dataset("half_written", G.shape, G.dtype, chunks=(1, 4, 3))[0] = G[0]
        wide = file.create_dataset("wide_chunk", (1 << 26,), G.dtype, chunks=(1 << 26,), compression="gzip")
        wide.id.write_direct_chunk((0,), b"short")
        huge = file.create_dataset(
            "huge",
            (1 << 20, 1 << 20),
            G.dtype,
            chunks=(1, 1 << 20),
            maxshape=(None, None),
            compression="gzip",
        )
        huge.id.write_direct_chunk((0, 0), b"short")
    with h5py.File(FOLDER / "refused/deep.h5", "w", libver="latest") as file:
        file["g/" * 40 + "H"] = G


if __name__ == "__main__":
    (FOLDER / "refused").mkdir(parents=True, exist_ok=True)
    numpy_files()
    matlab_files()
    narrow_matlab_file()
    hdf5_file("earliest")
    hdf5_file("latest")
    refused_files()
