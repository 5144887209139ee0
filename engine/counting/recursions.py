"""Exact counts of graphs and tables by dynamic programming.

Vertices or rows that still lack the same amount are interchangeable. So a state is a census: entry k says how many
lack k + 1. One step serves a vertex or fills a column, by taking one from each of several others.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate
from math import comb

_STEPS_PER_SECOND = 1e6
_Census = tuple[int, ...]


class _Meter:
    """Counted work, so that whether a count is cheap does not depend on the machine."""

    def __init__(self, effort: float) -> None:
        self.left = effort * _STEPS_PER_SECOND


def count_graphs(degrees: Sequence[int], effort: float) -> int | None:
    meter = _Meter(effort)
    by_edges: dict[int, dict[_Census, int]] = defaultdict(lambda: defaultdict(int))
    by_edges[sum(degrees) // 2][_census(degrees)] = 1
    for edges in range(sum(degrees) // 2, 0, -1):
        for census, ways in by_edges.pop(edges, {}).items():
            # Serving the vertex that lacks least branches least.
            lack = next(index for index, count in enumerate(census, 1) if count)
            others = (*census[: lack - 1], census[lack - 1] - 1, *census[lack:])
            for after, choices in _take(others, lack, meter):
                by_edges[edges - lack][after] += ways * choices
            if meter.left < 0:
                return None
    return sum(by_edges[0].values())


def count_tables(rows: Sequence[int], columns: Sequence[int], effort: float) -> int | None:
    if max(rows) > max(columns):
        rows, columns = columns, rows
    meter = _Meter(effort)
    states = {_census(rows): 1}
    for done, column in enumerate(sorted(columns, reverse=True), 1):
        following: dict[_Census, int] = defaultdict(int)
        for census, ways in states.items():
            for after, choices in _take(census, column, meter):
                following[after] += ways * choices
            if meter.left < 0:
                return None
        states = {census: ways for census, ways in following.items() if not any(census[len(columns) - done :])}
    return sum(states.values())


def _census(lacks: Sequence[int]) -> _Census:
    return tuple(lacks.count(lack) for lack in range(1, max(lacks) + 1))


def _take(census: _Census, amount: int, meter: _Meter) -> list[tuple[_Census, int]]:
    """Each census that taking one from `amount` different members can leave, with the number of ways to leave it."""
    if amount > sum(census):
        return []
    meter.left -= len(census)
    options = [(census, amount, 1)]
    for index, (count, so_far) in enumerate(zip(census, accumulate(census), strict=True)):
        if not count:
            continue
        later, grown = sum(census) - so_far, []
        for state, left, ways in options:
            for taken in range(max(0, left - later), min(count, left) + 1):
                after = list(state)
                after[index] -= taken
                if index:
                    after[index - 1] += taken
                grown.append((tuple(after), left - taken, ways * comb(count, taken)))
            if len(grown) > meter.left:
                meter.left = -1
                return []
        options = grown
        meter.left -= len(grown) * (1 + len(census) / 30)
    return [(state, ways) for state, _, ways in options]
