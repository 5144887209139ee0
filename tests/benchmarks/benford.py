"""CPU time of exact digits, verdict included: python -m tests.benchmarks.benford"""

import time
from fractions import Fraction

from engine import benford


def _lazy_cycle(size):
    return benford.Chain([[Fraction(j in (i, (i + 1) % size), 2) for j in range(size)] for i in range(size)])


CASES = [
    ("10 states, 100,000 steps", 5, lambda: benford.analyse(benford.random_chain(10), 100_000)),
    ("10 states, 100,000 steps, all 100 entries", None, lambda: [*benford.entry_map(benford.random_chain(10), 10**5)]),
    ("30 states, 15 decimals, 1,000,000 steps", None, lambda: benford.analyse(benford.random_chain(30, 15), 10**6)),
    ("benford-never, 1,000,000 terms on a digit's edge", None, lambda: benford.analyse("benford-never", 10**6)),
    ("n!, 1,000,000 steps", None, lambda: benford.analyse("factorials", 10**6)),
    (
        "eigenvalue 1 - 2e-70, 100,000 terms in ball arithmetic",
        None,
        lambda: benford.analyse(benford.two_state("1e-70", "1e-70"), 100_000),
    ),
    ("proof of resonance for a lazy cycle of 29 states", None, lambda: _lazy_cycle(29).verdict()),
    ("survey of 800 random chains of 3 states", None, lambda: [*benford.survey(3, 200)]),
]


def main():
    print(f"{'case':<56}{'seconds':>8}{'target':>8}")
    for name, target, work in CASES:
        started = time.process_time()
        work()
        print(f"{name:<56}{time.process_time() - started:>8.2f}{target or '':>8}", flush=True)


if __name__ == "__main__":
    main()
