"""Files that NumPy, SciPy, h5py, hdf5storage, Octave and MATLAB write give the counts of the plain .npy."""

import os
import subprocess
from pathlib import Path

import h5py
import hdf5storage
import numpy as np
import pytest
import scipy.io
import simolab

pytestmark = pytest.mark.filterwarnings("ignore::simolab.ScenarioWarning")
OCTAVE = """
file = fopen("values"); parts = fread(file, "float"); fclose(file);
H = permute(reshape(complex(parts(1:2:end), parts(2:2:end)), 2, 64, 500), [3, 2, 1]); fc = 3.75e9;
save("-v6", "octave-6.mat", "fc", "H"); save("-hdf5", "octave.h5", "fc", "H");
H = single(H); save("-v7", "octave-7.mat", "fc", "H");
"""


def rayleigh(*shape):
    return (np.random.default_rng(shape).standard_normal((*shape, 2)) @ [1, 1j] / np.sqrt(2)).astype(
        np.complex64
    )


def test_every_tools_file_gives_the_same_counts(scenario, command):
    h = rayleigh(500, 64, 2)
    np.save("plain.npy", h)
    np.save("fortran.npy", np.asfortranarray(h.astype(">c16")))
    np.savez("stored.npz", H=h, taps=np.ones(3, complex))
    np.savez_compressed("packed.npz", H=h, positions=np.zeros((2, 3)))
    scipy.io.savemat("scipy-5.mat", {"H": h, "fc": 3.75e9})
    scipy.io.savemat("scipy-7.mat", {"site": {"H": h.astype(complex)}}, do_compression=True)
    hdf5storage.savemat("storage.mat", {"H": h.astype(complex)}, format="7.3")
    with h5py.File("flat.bin", "w", libver="latest") as file:
        file["H"] = h.astype(complex)
    with h5py.File("packed.h5", "w") as file:
        file.create_dataset("run1/H", data=h, compression="gzip", shuffle=True, fletcher32=True)
    h.tofile("values")
    subprocess.run(["octave", "--no-gui", "--norc", "--eval", OCTAVE], check=True)

    def errors(name):
        return command(scenario | {"channel": {"model": "trace", "trace": name}})["points"][0]["errors"]

    expected = errors("plain.npy")
    names = "fortran.npy stored.npz packed.npz scipy-5.mat scipy-7.mat storage.mat flat.bin packed.h5"
    for name in [*names.split(), "octave-6.mat", "octave-7.mat", "octave.h5"]:
        assert errors(name) == expected, name
        assert simolab.inspect(name)["trace"]["steps"] == 500
    for array in [h, h.astype(complex), np.asfortranarray(h), h[::-1].copy()[::-1]]:
        assert simolab.run(scenario, trace=array)["points"][0]["errors"] == expected


@pytest.mark.parametrize("version", ["v6", "v7", "v73"])
def test_matlabs_own_file_gives_the_counts_of_the_array_that_scipy_reads(scenario, version):
    samples, name = Path(os.environ["MATLAB_SAMPLES"]), "a_complex_3d_single_matrix"
    cube = scipy.io.loadmat(samples / "v6.mat")[name]
    scenario["link"]["antennas"] = len(cube)
    expected, reversed_axes = (
        simolab.run(scenario, trace=array[:, :, [7, 2]])["points"][0]["errors"] for array in [cube, cube.T]
    )
    scenario["channel"] = {
        "model": "trace",
        "trace": str(samples / f"{version}.mat"),
        "variable": name,
        "axes": ["time", "antenna", "user"],
        "select": {"user": [7, 2]},
    }
    assert simolab.run(scenario)["points"][0]["errors"] == expected != reversed_axes


def test_a_selection_is_numpys_slice(scenario, command):
    wide = rayleigh(6, 70, 3, 300)
    with h5py.File("wide.h5", "w") as file:
        file.create_dataset("H", data=wide, compression="gzip")
    scipy.io.savemat("wide.mat", {"H": wide})
    select = {"subcarrier": 1, "antenna": {"from": 2, "to": 65}, "user": [5, 0], "time": {"step": 2}}
    scenario["channel"] = {"axes": ["user", "antenna", "subcarrier", "time"], "select": select}
    sliced = wide[[5, 0], 2:66, 1, ::2].T
    expected = simolab.run(scenario, set={"channel": {}}, trace=sliced)["points"][0]["errors"]
    assert simolab.run(scenario, trace=wide)["points"][0]["errors"] == expected
    for name in ["wide.h5", "wide.mat"]:
        assert simolab.run(scenario, set={"channel.trace": name})["points"][0]["errors"] == expected
