"""What the benchmark scripts share: finding the instances and printing tables.

A set is a table `SET.csv` with the columns `name` and `value`, and a folder `SET` with a file
for each row: `NAME`, or that with .txt, .json or .npz. Both are looked for in the `--data` folder,
and then in `instances/`.
"""

from __future__ import annotations

import argparse
import csv
import fnmatch
import math
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn

import numpy as np

import qmkmip
from qmkmip import datasets
from qmkmip.datasets.sets import is_member
from qmkmip.datasets.sources import FOLDER_VARIABLE

INSTANCES = Path(__file__).parent / "instances"
RESULTS = Path(__file__).parent / "results"

Row = dict[str, str]
Case = tuple[str, qmkmip.Instance, Row]


def run(main: Callable[[], int | None]) -> NoReturn:
    """Exit with the status of `main`, or with one message and 2 if its input is bad or missing."""
    try:
        sys.exit(main())
    except qmkmip.InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)


def parser(description: str | None) -> argparse.ArgumentParser:
    """Return a parser with the options that every benchmark on a set takes."""
    options = argparse.ArgumentParser(description=description)
    options.add_argument(
        *("--data", "--folder"),
        type=Path,
        default=os.environ.get(FOLDER_VARIABLE) or None,
        help=f"a local copy of the public sets, instead of a download; default: ${FOLDER_VARIABLE}",
    )
    options.add_argument("--only", nargs="+", default=["*"], help="patterns for instance names")
    options.add_argument("--threads", type=int, default=2)
    return options


def instances(arguments: argparse.Namespace, folder: str, required: bool = True) -> list[Case]:
    """Return the name, the instance and the table's row for each chosen member of a set.

    All are loaded at once, so that a missing file does not end a long run halfway.
    """
    if arguments.data and not arguments.data.is_dir():
        raise qmkmip.InputError(f"the data folder {arguments.data} does not exist")
    table = _find(arguments.data, f"{folder}.csv") or _missing(f"{folder}.csv")
    rows = read_rows(table)
    if rows and not {"name", "value"} <= rows[0].keys():
        raise qmkmip.InputError(
            f"{table} needs the columns name and value; add them, or leave out --data"
        )
    rows = [
        row for row in rows if any(fnmatch.fnmatch(row["name"], each) for each in arguments.only)
    ]
    if required and not rows:
        raise qmkmip.InputError(
            f"no instance of {folder} matches --only {' '.join(arguments.only)}"
        )
    return [(row["name"], _load(arguments.data, folder, row), row) for row in rows]


def shuffled(instance: qmkmip.Instance, seed: int) -> qmkmip.Instance:
    """Return a plain instance with its items in a random order."""
    order = np.random.default_rng(seed).permutation(instance.n_items)
    profits = instance.profits[np.ix_(order, order)]
    return qmkmip.Instance(profits, instance.weights[order], instance.capacities, instance.name)


def read_rows(path: Path) -> list[Row]:
    """Return the rows of a CSV file."""
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def _load(data: Path | None, folder: str, row: Row) -> qmkmip.Instance:
    name = row["name"]
    if is_member(name):
        return datasets.load(name, folder=data)
    for suffix in (".txt", ".json", ".npz", ""):
        if path := _find(data, f"{folder}/{name}{suffix}"):
            return qmkmip.read(path)
    if "source" not in row:
        _missing(f"{folder}/{name}")
    # The published instances keep the profits and weights of the single-knapsack originals.
    source = datasets.load(row["source"], folder=data)
    return qmkmip.Instance(source.profits, source.weights, [float(row["capacity"])], name)


def _find(data: Path | None, file: str) -> Path | None:
    paths = [home / file for home in (data, INSTANCES) if home]
    return next(filter(Path.is_file, paths), None)


def _missing(file: str) -> NoReturn:
    raise qmkmip.UnavailableError(f"cannot find {file}; name a folder that has it with --data")


def peak_megabytes() -> float:
    """Return the most memory that this process has held, where the system tells."""
    if sys.platform == "win32":
        return math.nan
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def print_row(*cells: object) -> None:
    """Print one row of a Markdown table."""
    print("| " + " | ".join(str(cell) for cell in cells) + " |", flush=True)


def print_header(*cells: str) -> None:
    """Print the head of a Markdown table."""
    print_row(*cells)
    print_row(*["---"] * len(cells))
