"""The core's product of matrices beside the BLAS, in the splitting's shapes and on one thread."""

import ctypes
import os
import subprocess
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

ROOT = Path(__file__).resolve().parents[1]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        flags = "-std=c++20", "-O3", "-shared", "-fPIC", f"-I{ROOT}/cpp/include"
        source, library = ROOT / "bench/kernels/product.cpp", Path(folder, "product.so")
        subprocess.run([os.environ.get("CXX", "c++"), *flags, source, "-o", library], check=True)
        multiply = ctypes.CDLL(str(library)).multiply

    print("| facilities | rows × inner × columns | core, GFLOP/s | BLAS, GFLOP/s |")
    print("| --- | --- | --- | --- |")
    for m, rank in (14, 16), (20, 32), (26, 48), (30, 96), (40, 160):
        side = 1 + m * m
        for rows, inner, columns in (side, side, rank), (side, rank, rank), (side, rank, side):
            x, y = np.ones((rows, inner), "f4"), np.ones((inner, columns), "f4")
            out, flops = np.empty((rows, columns), "f4"), 2 * rows * inner * columns
            repeats = 1 + 10**9 // flops
            arrays = (ctypes.c_void_p(each.ctypes.data) for each in (x, y, out))
            ours = partial(multiply, *arrays, rows, inner, columns, repeats)
            theirs = partial(_by_blas, x, y, out, repeats)
            speeds = (f"{flops * repeats / _seconds(each) / 1e9:.0f}" for each in (ours, theirs))
            print(f"| {m} | {rows} × {inner} × {columns} | {' | '.join(speeds)} |")


def _by_blas(x: np.ndarray, y: np.ndarray, out: np.ndarray, repeats: int) -> None:
    for _ in range(repeats):
        np.matmul(x, y, out=out)


def _seconds(work: partial[None]) -> float:
    times = []
    for _ in range(5):
        start = time.thread_time()
        work()
        times.append(time.thread_time() - start)
    return min(times)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
