"""Prove the instances of a reference set from scratch with the default method.

python benchmarks/proofs.py small
python benchmarks/proofs.py hiley-julstrom --only 'qmkp_100_75_10_*' --time-limit 600 --keep
"""

from __future__ import annotations

import argparse
import csv
import statistics
import sys

from common import (
    RESULTS,
    Case,
    instances,
    parser,
    peak_megabytes,
    print_header,
    print_row,
    run,
    shuffled,
)
from search import keep_if_better

import qmkmip

SETS = ("small", "awkward", "medium", "billionnet-soutif", "hiley-julstrom")
COLUMNS = ("name", "objective", "bound", "bound_method", "status", "seconds", "shuffle")


def contradicts(result: qmkmip.Result, row: dict[str, str], folder: str) -> bool:
    """Say whether the bound is below the listed value, or the profit above a proved one."""
    value = float(row["value"])
    noise = 1e-12 * value
    is_optimum = row.get("proved") == "yes" or folder == "billionnet-soutif"
    return result.bound < value - noise or (is_optimum and result.objective > value + noise)


def save(name: str, results: dict[str, qmkmip.Result], shuffle: int) -> None:
    """Write the results so far to `results/<name>.csv`."""
    RESULTS.mkdir(exist_ok=True)
    with (RESULTS / f"{name}.csv").open("w", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(COLUMNS)
        for instance, result in results.items():
            values = f"{result.objective:.15g}", f"{result.bound:.15g}", result.bound_method
            table.writerow([instance, *values, result.status, f"{result.seconds:.1f}", shuffle])


def measure(cases: list[Case], arguments: argparse.Namespace) -> int:
    """Print a row per instance and a summary; return the number of contradictions."""
    print_header("Instance", "Listed", "Profit", "Bound", "Gap", "Seconds")
    results, wrong = {}, 0
    for name, instance, row in cases:
        options = {"seed": arguments.shuffle, "threads": arguments.threads}
        copy = shuffled(instance, arguments.shuffle) if arguments.shuffle else instance
        result = qmkmip.solve(copy, time_limit=arguments.time_limit, **options)
        results[name] = result
        wrong += contradicts(result, row, arguments.set)
        gap = "proved" if result.status == "optimal" else f"{result.gap:.2%}"
        values = f"{result.objective:.15g}", f"{result.bound:.15g}"
        print_row(name, row["value"], *values, gap, f"{result.seconds:.2f}")
        if arguments.keep:
            keep_if_better(name, result)
        if arguments.save:
            save(arguments.save, results, arguments.shuffle)
    seconds = [result.seconds for result in results.values()]
    print(
        f"\nProved {sum(result.status == 'optimal' for result in results.values())} of "
        f"{len(results)}; mean gap {statistics.mean(r.gap for r in results.values()):.2%}; "
        f"mean {statistics.mean(seconds):.3f} s, most {max(seconds):.3f} s; "
        f"peak memory {peak_megabytes():.0f} MB; {wrong} contradict the listed values."
    )
    return wrong


def main() -> None:
    options = parser(__doc__)
    options.add_argument("set", choices=SETS)
    options.add_argument("--time-limit", type=float, default=60)
    either = options.add_mutually_exclusive_group()
    either.add_argument("--keep", action="store_true", help="keep better solutions in solutions/")
    either.add_argument(
        "--shuffle",
        type=int,
        default=0,
        metavar="SEED",
        help="reorder the items, and use this seed",
    )
    options.add_argument("--save", metavar="NAME", help="also write results/NAME.csv")
    arguments = options.parse_args()
    cases = instances(arguments, arguments.set)
    for seed in range(6):  # Loads the kernels.
        qmkmip.solve(qmkmip.generate(25, 5, seed=seed))
    sys.exit(1 if measure(cases, arguments) else 0)


if __name__ == "__main__":
    run(main)
