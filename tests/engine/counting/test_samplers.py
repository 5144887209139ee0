from collections import Counter

import numpy as np
import pytest
from scipy.stats import chisquare

from engine.counting import Formula, Graphs, Tables, parse_constraints
from engine.counting.splitting import Rules, new_walk
from engine.counting.walk import SAMPLERS
from tests.engine.counting.listing import key, scores_by_listing

FORMULA = Formula(5, [[1, 2, 3], [-1, 4], [-2, -4, 5], [3, -5], [1, -3, 5], [2, 4, -5], [-1, -2]])
INTEGERS = parse_constraints("x, y in 0..3\nz in -1..1\nx + y + z >= 3\n2x - y <= 3\nx + z = y")
GRAPHS, DENSE = Graphs([2, 2, 2, 1, 1]), Graphs([3, 3, 2, 2, 2])
TABLES, TALL = Tables([2, 2, 1], [2, 1, 1, 1]), Tables([2, 1, 1, 1], [2, 2, 1])
CASES = [
    *((problem, level, option) for problem in (FORMULA, INTEGERS) for level in (-1, 0) for option in (1, 2)),
    *((problem, level, 1) for problem in (GRAPHS, DENSE, TABLES) for level in (-4, -2, 0)),
]


def walk(problem, starts, sweeps, level, sampler, option=1, every_move=False, next_level=None, seed=0):
    rules = Rules(10, 0.1, 1, sampler, option, not every_move)
    keys = np.random.default_rng(seed).integers(0, 2**64, 2, np.uint64)
    made = new_walk(problem, rules, starts, sweeps, level, level if next_level is None else next_level, keys)
    problem.run_chains(made)
    return made


def keys_of(problem, points):
    distinct, index = np.unique(points, axis=0, return_inverse=True)
    names = [key(problem, point) for point in distinct]
    return [names[at] for at in index]


def uniform_on(problem, level, size):
    """Independent uniform points of a level set, by rejection."""
    scores = scores_by_listing(problem)
    points = problem.draw(size, np.random.default_rng(1))
    return points[[scores[name] >= level for name in keys_of(problem, points)]]


def assert_uniform(problem, points, level):
    allowed = {name for name, score in scores_by_listing(problem).items() if score >= level}
    seen = Counter(keys_of(problem, points))
    assert set(seen) == allowed
    assert chisquare(list(seen.values())).pvalue > 1e-4


@pytest.mark.parametrize("problem", [FORMULA, INTEGERS, GRAPHS, DENSE, TABLES, TALL], ids=repr)
def test_draws_are_uniform_on_a_space_of_the_stated_size(problem):
    assert np.exp(problem.log_space) == pytest.approx(len(scores_by_listing(problem)))
    assert_uniform(problem, problem.draw(10_000, np.random.default_rng(0)), problem.lowest_score)


@pytest.mark.parametrize("sampler", SAMPLERS)
@pytest.mark.parametrize(("problem", "level", "option"), CASES, ids=repr)
def test_one_sweep_keeps_a_uniform_sample_uniform(problem, level, option, sampler):
    starts = uniform_on(problem, level, 12_000)
    made = walk(problem, starts, len(starts), level, sampler, option)
    assert_uniform(problem, made.elites, level)
    scores = scores_by_listing(problem)
    assert made.scores.tolist() == [scores[name] for name in keys_of(problem, made.elites)]


@pytest.mark.parametrize("sampler", SAMPLERS)
@pytest.mark.parametrize(
    ("problem", "level"),
    [(FORMULA, -1), (INTEGERS, -3), (GRAPHS, -2), (GRAPHS, 0), (DENSE, 0), (TABLES, -2), (TABLES, 0)],
    ids=repr,
)
def test_chains_from_one_point_become_uniform(problem, level, sampler):
    chains, length = 4000, 60
    starts = np.repeat(uniform_on(problem, level, 500)[:1], chains, axis=0)
    made = walk(problem, starts, chains * length, level, sampler)
    assert_uniform(problem, made.elites[length - 1 :: length], level)


@pytest.mark.parametrize("problem", [FORMULA, INTEGERS, GRAPHS, TABLES], ids=repr)
def test_fingerprints_tell_exactly_the_different_points_apart(problem):
    made = walk(problem, uniform_on(problem, -2, 200), 3000, -2, SAMPLERS[0])
    names = keys_of(problem, made.elites)
    assert len(set(zip(names, made.fingerprints, strict=True))) == len(set(names)) == len(set(made.fingerprints))


def test_the_reservoir_is_uniform_over_the_elites_of_every_move():
    starts = uniform_on(GRAPHS, -4, 4000)
    made = walk(GRAPHS, starts, 20 * len(starts), -4, SAMPLERS[0], every_move=True, next_level=-2)
    assert made.histogram.sum() == 20 * len(starts) * GRAPHS.sites
    assert made.histogram[:3].sum() > len(made.elites)
    assert_uniform(GRAPHS, made.elites[::20], -2)


def test_the_next_level_does_not_change_the_paths():
    starts = uniform_on(FORMULA, -2, 100)
    low, high = (walk(FORMULA, starts, 500, -2, SAMPLERS[1], every_move=True, next_level=level) for level in (-1, 1))
    assert np.array_equal(low.fingerprints, high.fingerprints)


def test_option_2_never_trades_one_clause_for_another():
    either = Formula(1, [[1], [-1]])
    starts = np.zeros((1, 1), np.uint8)
    assert set(walk(either, starts, 100, -1, SAMPLERS[0], option=1).elites.ravel()) == {0, 1}
    assert set(walk(either, starts, 100, -1, SAMPLERS[0], option=2).elites.ravel()) == {0}
