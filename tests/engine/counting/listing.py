"""Small spaces listed point by point, with scores computed from the definitions alone."""

from itertools import combinations, product

import numpy as np

from engine.counting import Formula, Graphs, Tables


def scores_by_listing(problem):
    """Each point of the space, as `key` gives it, with its score."""
    if isinstance(problem, Formula):
        points = product((0, 1), repeat=problem.variables)
        return {
            x: -sum(not any(x[abs(k) - 1] == (k > 0) for k in clause) for clause in problem.clauses) for x in points
        }
    if isinstance(problem, Graphs):
        wanted = problem.degrees
        graphs = combinations(combinations(range(len(wanted)), 2), sum(wanted) // 2)
        return {g: -sum(abs(sum(v in edge for edge in g) - d) for v, d in enumerate(wanted)) for g in graphs}
    if isinstance(problem, Tables):
        by_columns = _tables(problem.columns, problem.rows)
        by_rows = _tables(problem.rows, problem.columns)
        return min({tuple(zip(*t, strict=True)): score for t, score in by_columns.items()}, by_rows, key=len)
    gaps = {"=": abs, ">=": lambda excess: max(-excess, 0), "<=": lambda excess: max(excess, 0)}
    rows = list(zip(problem.matrix, problem.relations, problem.totals, strict=True))
    points = product(*(range(low, high + 1) for low, high in problem.bounds))
    return {x: -sum(gaps[r](int(np.dot(a, x)) - b).bit_length() for a, r, b in rows) for x in points}


def _tables(rows, columns):
    choices = [[row for row in product((0, 1), repeat=len(columns)) if sum(row) == total] for total in rows]
    return {table: -int(np.abs(np.sum(table, axis=0) - columns).sum()) for table in product(*choices)}


def count_by_listing(problem):
    return sum(score == 0 for score in scores_by_listing(problem).values())


def key(problem, point):
    if isinstance(problem, Formula):
        return tuple(point.tolist())
    if isinstance(problem, Graphs):
        return tuple(map(tuple, np.argwhere(np.triu(problem.adjacency(point))).tolist()))
    if isinstance(problem, Tables):
        return tuple(map(tuple, problem.matrix(point).tolist()))
    return tuple(problem.values(point).tolist())
