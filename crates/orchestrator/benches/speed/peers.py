"""Times one round of a peer, in CPU time, and prints its symbols a second."""

import json
import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

# Python's own call would cost more than VOLK's work, so the loop is in C.
VOLK_LOOP = r"""
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <volk/volk.h>
enum { ROWS = 16, REALS = 256, ROUNDS = 50000 };
static float y[ROWS][REALS] __attribute__((aligned(64)));
int main(int argc, char **argv) {
    volk_func_desc_t kernels = volk_32f_x2_dot_prod_32f_get_func_desc();
    if (argc == 1) {
        for (size_t i = 0; i < kernels.n_impls; i++) puts(kernels.impl_names[i]);
        return 0;
    }
    float d[3] = { atof(argv[1]), atof(argv[2]), atof(argv[3]) };
    for (int i = 0; i < ROWS * REALS; i++) y[i / REALS][i % REALS] = (i / REALS + 1) / 20.0f;
    long sum = 0;
    clock_t started = clock();
    for (int round = 0; round < ROUNDS; round++)
        for (int row = 0; row < ROWS; row++) {
            _Alignas(64) float energy;  // Or VOLK takes its unaligned kernel.
            volk_32f_x2_dot_prod_32f(&energy, y[row], y[row], REALS);
            energy /= REALS / 2;
            sum += (energy > d[0]) + (energy > d[1]) + (energy > d[2]);
        }
    printf("%f %ld", 1.0 * ROWS * ROUNDS * CLOCKS_PER_SEC / (clock() - started), sum / ROUNDS);
}
"""


def volk(ranks: str, *thresholds: str) -> float:
    """The detector alone, with the fastest of VOLK's kernels here, as `volk_profile` would choose it.

    `ranks` is the sum of the levels that the rows must be decided as.
    """
    with tempfile.TemporaryDirectory() as folder:
        program, config = Path(folder) / "loop", Path(folder) / "volk/volk_config"
        subprocess.run(
            ["cc", "-O2", "-xc", "-", "-lvolk", "-o", program], input=VOLK_LOOP, text=True, check=True
        )
        config.parent.mkdir()
        rates = []
        for kernel in subprocess.check_output(program, text=True).split():
            config.write_text(f"volk_32f_x2_dot_prod_32f {kernel} {kernel}\n")
            environment = {**os.environ, "VOLK_CONFIGPATH": folder}
            rate, decided = subprocess.check_output(
                [program, *thresholds], text=True, env=environment
            ).split()
            assert decided == ranks, "VOLK does other work"
            rates.append(float(rate))
    return max(rates)


def numpy(design_json: str) -> float:
    """The whole workload in f32, in blocks that stay in the cache."""
    import numpy as np

    design = json.loads(design_json)
    blocks, rows, antennas = 160, 256, design["antennas"]
    random = np.random.Generator(np.random.SFC64(1))
    first, second = design["tx_levels_w"]
    powers = [[first[word & 1], second[word >> 1], design["noise_power_w"]] for word in range(4)]
    amplitudes = np.sqrt(np.array(powers, np.float32) / 2)
    errors, started = 0, time.process_time()
    for _ in range(blocks):
        sent = random.integers(0, 4, rows)
        drawn = random.standard_normal((rows, 3, 2 * antennas), np.float32)
        y = np.einsum("sk,skn->sn", amplitudes[sent], drawn)
        decided = np.searchsorted(design["thresholds_w"], np.einsum("sn,sn->s", y, y) / antennas)
        errors += int(np.count_nonzero(decided != sent))
    seconds, expected = time.process_time() - started, blocks * rows * design["sser"]
    assert abs(errors - expected) < 5 * math.sqrt(expected), "NumPy does other work"
    return blocks * rows / seconds


print(volk(*sys.argv[2:]) if sys.argv[1] == "volk" else numpy(sys.argv[2]))
