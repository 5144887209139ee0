"""Digits against reference counts, and against plain integer arithmetic that shares no code with the engine."""

import math
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
from flint import fmpz_mat
from hypothesis import given
from hypothesis import strategies as st

from engine import benford


def first_two(value, base=10):
    top, bottom = abs(value.numerator), value.denominator
    if top == 0:
        return 0
    shift = 3 - int((top.bit_length() - bottom.bit_length()) / math.log2(base))
    leading = top * base**shift // bottom if shift > 0 else top // (bottom * base**-shift)
    while leading >= base * base:
        leading //= base
    return leading


def entry_terms(chain, entry, sequence, steps):
    matrix, (i, j) = np.array(chain.rows, object), entry
    row, powers = matrix[i - 1], []
    for _ in range(steps + 1):
        powers.append(row[j - 1])
        row = row @ matrix
    return np.diff(powers) if sequence == "difference" else np.array(powers[:-1]) - chain.limit()[i - 1][j - 1]


@st.composite
def chains(draw):
    """Coarse entries make zeros, cycles, repeated eigenvalues and terms on a digit's edge common."""
    size, whole = draw(st.integers(2, 5)), draw(st.sampled_from([2, 3, 4, 10, 10]))
    picks = st.lists(st.integers(0, size - 1), min_size=whole, max_size=whole)
    return benford.Chain([np.bincount(draw(picks), minlength=size) for _ in range(size)], normalise=True)


@pytest.mark.parametrize(
    ("example", "entry", "counts"),
    [
        ("powers-of-two", None, [301, 176, 125, 97, 79, 69, 56, 52, 45]),
        ("factorials", None, [293, 176, 124, 102, 69, 87, 51, 51, 47]),
        ("fibonacci", None, [301, 177, 125, 96, 80, 67, 56, 53, 45]),
        ("benford-fast", (2, 1), [301, 177, 124, 96, 79, 66, 60, 52, 45]),
        ("benford-slow", (2, 1), [317, 157, 137, 87, 98, 61, 46, 50, 47]),
        ("benford-never", (1, 1), [0, 0, 0, 0, 0, 0, 0, 1000, 0]),
    ],
)
def test_reference_counts(example, entry, counts):
    result = benford.analyse(example, 1000, entry=entry)
    assert result.counts == counts
    distance = sum(abs(count / 1000 - math.log10(1 + 1 / digit)) for digit, count in enumerate(counts, 1))
    assert result.l1_distance == pytest.approx(distance)


@pytest.mark.parametrize("sequence", benford.SEQUENCES)
@pytest.mark.parametrize("example", [key for key in benford.EXAMPLES if isinstance(benford.load(key), benford.Chain)])
def test_catalogue_chains_term_by_term(example, sequence):
    chain = benford.load(example)
    for entry in ((1, 1), (2, chain.size)):
        expected = [first_two(term) for term in entry_terms(chain, entry, sequence, 120)]
        assert benford.leading_digits(chain, 120, entry=entry, sequence=sequence).leading.tolist() == expected


@given(chains(), st.sampled_from(list(benford.SEQUENCES)), st.sampled_from([2, 3, 4, 10, 16, 36]), st.data())
def test_any_chain_in_any_base(chain, sequence, base, data):
    entry = data.draw(st.tuples(*[st.integers(1, chain.size)] * 2))
    found = benford.leading_digits(chain, 100, entry=entry, sequence=sequence, base=base)
    assert found.leading.tolist() == [first_two(term, base) for term in entry_terms(chain, entry, sequence, 100)]


@given(chains())
def test_the_limit_is_the_projection_on_stationary_laws(chain):
    matrix, limit = np.array(chain.rows, object), np.array(chain.limit(), object)
    assert (limit @ matrix == limit).all() and (matrix @ limit == limit).all() and (limit.sum(axis=1) == 1).all()
    lazy = (np.eye(chain.size) + matrix.astype(float)) / 2
    assert np.linalg.matrix_power(lazy, 2**16) == pytest.approx(limit.astype(float), abs=1e-9)


def test_ten_states_far_out():
    chain, n = benford.random_chain(10, 2, seed=0), 100_000
    whole = fmpz_mat([[int(100 * entry) for entry in row] for row in chain.rows])
    found = benford.leading_digits(chain, n, entry=(3, 7)).leading
    row = fmpz_mat([[int(state == 2) for state in range(10)]]) * whole ** (n - 19)
    for index in range(n - 19, n + 1):
        row, before = row * whole, row
        assert found[index - 1] == int(str(abs(row[0, 6] - 100 * before[0, 6]))[:2])


@pytest.mark.parametrize(
    ("pairs", "late"),
    [
        ([(2, "0.1"), (1, "0.02")], 20),
        ([(2, "0.1"), (-1, "0.02")], 19),
        ([(-1, "0.1"), (1, "0.02")], 99),
        ([(1, 10), (1, "-3")], 10),
        ([(1, "0.2"), (1, "-0.2"), (1, "0.03")], None),
        ([(1, "0.1"), (-1, Fraction(1, 10) - Fraction(1, 10**30))], None),
    ],
)
def test_terms_that_hug_an_edge_or_cancel(pairs, late):
    found = benford.leading_digits(benford.power_sum(pairs), 50_000 if late else 300).leading
    terms = [sum(Fraction(a) * Fraction(x) ** n for a, x in pairs) for n in range(1, 301)]
    assert found[:300].tolist() == [first_two(term) for term in terms]
    assert late is None or set(found[301::2]) == {late}


def test_a_jordan_block_on_a_power_of_the_base():
    chain = benford.Chain([[0.1, 0.9, 0], [0, 0.1, 0.9], [0, 0, 1]])  # entry (1, 2) of P^n is 9 n / 10^n
    found = benford.leading_digits(chain, 30_000, entry=(1, 2), sequence="limit").leading
    assert found.tolist() == [int(str(90 * n)[:2]) for n in range(1, 30_001)]


def test_eigenvalues_closer_than_a_double_can_tell():
    gap = Fraction(1, 10**79)
    rows = [[Fraction(1, 2), gap, 0], [gap, Fraction(1, 2), gap], [0, gap, Fraction(1, 2) + gap]]
    chain = benford.Chain([*([*row, 1 - sum(row)] for row in rows), [0, 0, 0, 1]])
    expected = [first_two(term) for term in entry_terms(chain, (1, 3), "difference", 90)]
    assert benford.leading_digits(chain, 90, entry=(1, 3)).leading.tolist() == expected
    assert chain.verdict().resonant is False


@pytest.mark.parametrize("base", [2, 7, 10])
def test_factorials(base):
    expected = [first_two(Fraction(math.factorial(n)), base) for n in range(1, 400)]
    assert benford.leading_digits("factorials", 399, base=base).leading.tolist() == expected


@given(st.sampled_from(["1/2", "0.3", "0.9", "1/3"]), st.integers(-4, 4), st.sampled_from(list(benford.SEQUENCES)))
def test_the_walk_against_convolution(rho, end, sequence):
    down = Fraction(rho)
    step, law, powers = np.array([down**2, 2 * down * (1 - down), (1 - down) ** 2]), np.array([Fraction(1)]), []
    for n in range(1, 42):
        law = np.convolve(law, step)
        powers.append(law[n + end] if abs(end) <= n else Fraction(0))
    terms = np.diff(powers) if sequence == "difference" else powers[:-1]
    found = benford.leading_digits(benford.IntegerWalk(rho), 40, entry=(3, 3 + end), sequence=sequence)
    assert found.leading.tolist() == [first_two(term) for term in terms]


def test_the_walk_where_its_differences_cancel():
    terms = np.diff([Fraction(math.comb(2 * n, n + 7), 4**n) for n in range(1, 402)])  # zero at n = 97
    found = benford.leading_digits(benford.IntegerWalk("1/2"), 400, entry=(0, 7)).leading
    assert found.tolist() == [first_two(term) for term in terms] and found[96] == 0


def test_threads_do_not_disturb_each_others_precision():
    problems = [benford.two_state(f"1e-{power}", "1e-40") for power in (20, 50, 90, 200)]

    def digits(problem):
        return benford.leading_digits(problem, 1500).leading.tolist()

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(digits, problems)) == list(map(digits, problems))
