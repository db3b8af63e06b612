"""Measure `search` on the reference sets and on a large instance, and keep its best solutions."""

from __future__ import annotations

import argparse
import multiprocessing
import statistics
from pathlib import Path

from common import Case, instances, parser, peak_megabytes, print_header, print_row, run, shuffled

import qmkmip

SOLUTIONS = Path(__file__).parent / "solutions"
PARTS = ("standard", "quick", "single", "large")
SETS = {"standard": "hiley-julstrom", "quick": "hiley-julstrom", "single": "billionnet-soutif"}


def keep_if_better(name: str, result: qmkmip.Result) -> float:
    """Store `result` unless the stored solution is as good, and return the stored profit."""
    path = SOLUTIONS / f"{name}.json"
    if path.exists():
        stored = qmkmip.read_solution(path, result.instance)
        profit = result.instance.profit(stored)
        if result.instance.is_feasible(stored) and profit >= result.objective:
            return profit
    qmkmip.write_solution(result, path)
    return result.objective


def standard(cases: list[Case], arguments: argparse.Namespace) -> None:
    """Run once on each Hiley-Julstrom instance."""
    print_header("Instance", "Reference", "Search", "Above reference", "Found at (s)", "Our best")
    margins = []
    for name, instance, row in cases:
        result = _search(instance, arguments, arguments.time_limit)
        margins.append(result.objective / float(row["value"]) - 1)
        found, best = result.trace[-1].seconds, keep_if_better(name, result)
        cells = f"{result.objective:.0f}", f"{margins[-1]:+.3%}", f"{found:.1f}", f"{best:.0f}"
        print_row(name, row["value"], *cells)
    if margins:
        print(
            f"\nMean {statistics.mean(margins):+.3%}, worst {min(margins):+.3%}; "
            f"{sum(margin > 0 for margin in margins)} above the reference, "
            f"{margins.count(0)} equal, {sum(margin < 0 for margin in margins)} below."
        )


def quick(cases: list[Case], arguments: argparse.Namespace) -> None:
    """Run for a tenth of the time on a shuffled copy of each Hiley-Julstrom instance."""
    print_header("Instance", "Our best", "Search", "Below")
    losses = []
    for name, instance, _ in cases:
        best = instance.profit(qmkmip.read_solution(SOLUTIONS / f"{name}.json", instance))
        result = _search(shuffled(instance, arguments.seed), arguments, arguments.time_limit / 10)
        losses.append(1 - result.objective / best)
        print_row(name, f"{best:.0f}", f"{result.objective:.0f}", f"{losses[-1]:.3%}")
    if losses:
        print(
            f"\nMean {statistics.mean(losses):.3%} below our best, worst {max(losses):.3%}; "
            f"{sum(loss <= 0 for loss in losses)} of {len(losses)} reach it."
        )


def single(cases: list[Case], arguments: argparse.Namespace) -> None:
    """Run for a tenth of the time on each single knapsack of Billionnet and Soutif."""
    print_header("Instance", "Optimum", "Search", "Found at (s)")
    for name, instance, row in cases:
        result = _search(instance, arguments, arguments.time_limit / 10)
        print_row(name, row["value"], f"{result.objective:.0f}", f"{result.trace[-1].seconds:.3f}")


def large(arguments: argparse.Namespace) -> None:
    """Compare methods on 2,000 items and 20 knapsacks, each in a process of its own."""
    print_header("Method", "Profit", "Seconds", "Peak memory (MB)")
    for method in ("constructive", "search", "auto"):
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            print_row(method, *pool.apply(_measure_large, (method, arguments)))


def _measure_large(method: str, arguments: argparse.Namespace) -> tuple[str, str, str]:
    instance = qmkmip.generate(items=2000, knapsacks=20, density=0.5, seed=0)
    result = qmkmip.solve(instance, method, arguments.time_limit, arguments.seed, arguments.threads)
    return f"{result.objective:.0f}", f"{result.seconds:.2f}", f"{peak_megabytes():.0f}"


def _search(
    instance: qmkmip.Instance, arguments: argparse.Namespace, seconds: float
) -> qmkmip.Result:
    return qmkmip.solve(instance, "search", seconds, arguments.seed, arguments.threads)


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--part", choices=PARTS, action="append", help="default: all of them")
    options.add_argument("--time-limit", type=float, default=10)
    options.add_argument("--seed", type=int, default=0)
    arguments = options.parse_args()
    parts = arguments.part or PARTS
    cases = {
        part: instances(arguments, SETS[part], required=False) for part in SETS if part in parts
    }
    qmkmip.solve(qmkmip.generate(), "search", iterations=1)  # Loads the kernels.
    for part in (standard, quick, single):
        if part.__name__ in cases:
            part(cases[part.__name__], arguments)
            print()
    if "large" in parts:
        large(arguments)


if __name__ == "__main__":
    run(main)
