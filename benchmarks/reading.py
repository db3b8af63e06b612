"""Time writing and reading dense and sparse instances, and the start of the command line."""

from __future__ import annotations

import argparse
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
from common import print_header, print_row
from scipy import sparse

import qmkmip
from qmkmip.files.instances import LAYOUTS, written_files


def instances(items: int) -> dict[str, qmkmip.Instance]:
    """Return instances in which every pair has a profit, which makes the largest files."""
    whole = qmkmip.generate(items, knapsacks=1, density=1, seed=1)
    noise = np.random.default_rng(1).random((items, items))
    profits = {
        "whole": whole.profits,
        "3 decimals": np.triu(whole.profits + noise).round(3),
        "17 digits": np.triu(whole.profits + noise),
    }
    return {
        kind: qmkmip.Instance(values, whole.weights, whole.capacities)
        for kind, values in profits.items()
    }


def sparse_instance(items: int) -> qmkmip.Instance:
    """Return an instance with about four pairs for each item, and 200 items for each knapsack."""
    rng = np.random.default_rng(1)
    ends = np.sort(rng.integers(0, items, (2, 4 * items)), axis=0)
    profits = sparse.coo_array((rng.integers(1, 101, 4 * items), ends), (items, items))
    return qmkmip.Instance(profits, rng.integers(1, 51, items), [5000] * max(items // 200, 1))


def measure(instance: qmkmip.Instance, layout: str, folder: Path) -> tuple[str, ...]:
    """Return the megabytes, and the CPU seconds of writing and of reading."""
    files = written_files(folder / "instance", layout)
    extra = {"pairs": files[1], "capacities": instance.capacities} if layout == "csv" else {}
    start = time.process_time()
    qmkmip.write(instance, files[0], layout)
    written = time.process_time()
    copy = qmkmip.read(files[0], **extra)
    finished = time.process_time()
    if copy != instance:
        raise SystemExit(f"{layout} changed a value")
    size = sum(file.stat().st_size for file in files) / 1e6
    return f"{size:.0f}", f"{written - start:.2f}", f"{finished - written:.2f}"


def help_seconds() -> float:
    """Return the wall time of `qmkmip --help` as a whole process."""
    start = time.perf_counter()
    subprocess.run([sys.executable, "-m", "qmkmip", "--help"], check=True, capture_output=True)
    return time.perf_counter() - start


def main() -> None:
    """Print a table of the times."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--items", type=int, default=2000)
    parser.add_argument("--sparse-items", type=int, default=100_000)
    parser.add_argument("--layout", action="append", choices=list(LAYOUTS))
    arguments = parser.parse_args()
    warnings.filterwarnings("ignore", ".*does not keep")
    print_header("Profits", "Layout", "MB", "Write (CPU s)", "Read (CPU s)")
    with tempfile.TemporaryDirectory() as folder:
        for kind, instance in instances(arguments.items).items():
            for layout in arguments.layout or LAYOUTS:
                print_row(kind, layout, *measure(instance, layout, Path(folder)))
        instance = sparse_instance(arguments.sparse_items)
        for layout in ("csv", "qmkmip-json"):
            if layout in (arguments.layout or LAYOUTS):
                kind = f"sparse, {instance.n_items:,} items"
                print_row(kind, layout, *measure(instance, layout, Path(folder)))
    print(f"\nqmkmip --help, median of 5: {np.median([help_seconds() for _ in range(5)]):.2f} s")


if __name__ == "__main__":
    main()
