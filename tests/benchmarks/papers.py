"""The papers' tables: medians of 5 seeds at the published sample sizes. Arguments select examples."""

import sys
from statistics import median

import engine
from tests.benchmarks.table import header, row
from tests.reference import case

SEEDS = range(1, 6)
QUEUE_BINS = {"phi": "min(q1, 12); min(q1, 12); min(q2, 12)", "bins": 12, "training_samples": 2000, "thinning": 100}
GRID = "5 * min(q2, 3) + min(floor((q1 + q2) / 5), 4)"  # numbers the cells of a coarse grid
GRID_BINS = {"phi": f"{GRID}; {GRID}; q2", "bins": 20, "training_samples": 2000}
LAYERS = {"start": "swap", "layers": 10, "training_samples": 10_000}
PAPER_PATCHES = {"robust": False, "iterations": 10}
# The case, the method, its settings, the final sample size, and the published estimate and relative error.
RUNS = [
    (case("isomerisation"), "ce-mcmc", {"bins": 50, "training_samples": 2000}, 10**6, 1.191e-5, 0.00079),
    (case("g-protein"), "ce-mcmc", {"phi": "X6", "training_samples": 1000}, 10**6, 2.35e-11, 0.017),
    (case("tandem-easy"), "ce-mcmc", {"bins": 2, "training_samples": 2000}, 10**6, 4.48e-8, 0.0011),
    (case("tandem-hard"), "ce-mcmc", QUEUE_BINS, 10**6, 2.04e-11, 0.0024),
    (case("tandem-both-empty"), "ce-mcmc", GRID_BINS, 10**6, 1.263e-9, 0.0021),
    (case("tandem-4"), "ce-layers", {**LAYERS, "iterations": 8}, 10**5, 2.396e-16, 0.0042),
    (case("tandem-4", level=100), "ce-layers", {**LAYERS, "iterations": 12}, 10**5, 1.422e-35, 0.0044),
    (case("tandem-4", level=200), "ce-layers", {**LAYERS, "iterations": 14}, 10**5, 6.722e-75, 0.0082),
    (case("jackson-3"), "ce-face", {"training_samples": 5000, "iterations": 7, "alpha": 0.15}, 10**6, 6.59e-13, 0.0028),
    (case("jackson-5"), "ce-face", {"training_samples": 20_000, "iterations": 10}, 10**5, 7.74e-55, 0.0096),
    (case("jackson-5-equal"), "ce-face", {"training_samples": 50_000, "iterations": 10}, 10**6, 7.75e-16, 0.0049),
    (case("reliability-unbalanced"), "patch-state", {"iterations": 3}, 10**6, 3.83e-28, 0.0048),
]
# Here the published runs are wrong, so there is no target.
WRONG = [
    (case("reliability-balanced"), "patch-state", {"patches": 5, "training_samples": 20_000}, 10**6, 7.09e-25, 0.0449),
    (case("reliability-balanced"), "auto", {}, 10**5, 7.09e-25, 0.0449),
    (
        case("reliability-priority"),
        "patch-state",
        {"patches": 10, "alpha": 0.05, "training_samples": 1000, **PAPER_PATCHES},
        10**6,
        6.32e-24,
        0.0954,
    ),
    (case("reliability-priority"), "auto", {}, 10**5, 6.32e-24, 0.0954),
]


def main(*examples):
    columns = ("exact", "published", "ours", "errors off", "published RE", "our RE", "warned", "met")
    header("The papers' tables", "problem", "method", *columns)
    for entry in RUNS + WRONG:
        known, method, settings, samples, published, published_error = entry
        if examples and known.example not in examples:
            continue
        results = [engine.estimate(known.problem, method, samples=samples, seed=seed, **settings) for seed in SEEDS]
        error, off = median(r.relative_error for r in results), median(abs(known.errors_off(r)) for r in results)
        met = "" if entry in WRONG else "yes" if off <= 4 and error <= 1.5 * published_error else "NO"
        figures = (f"{known.exact:.3e}", published, f"{median(r.estimate or 0 for r in results):.3e}", f"{off:.1f}")
        warned = sum(bool(r.warnings) for r in results)
        row(known.name, method, *figures, published_error, f"{error:.2g}", f"{warned} of 5", met)
    if not examples or "mm1" in examples:
        header("ce-state on mm1: the relative error of 1000 paths, trained on 40 x level", "level", "RE", "errors off")
        for level in (10, 50, 100, 250):
            problem = engine.load("mm1", level=level)
            results = [
                engine.estimate(problem, "ce-state", samples=1000, seed=seed, training_samples=40 * level)
                for seed in SEEDS
            ]
            off = median(abs(r.standard_errors_from(engine.exact(problem).log_probability)) for r in results)
            row(level, f"{median(r.relative_error for r in results):.2g}", f"{off:.1f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
