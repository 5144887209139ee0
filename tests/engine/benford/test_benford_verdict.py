"""Examples 6.1 to 6.10 and the remarks of chapter 6."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine import benford


def laws(example, sequence="limit"):
    *_, entries = benford.entry_map(example, 10, sequence=sequence)
    return entries.laws


def lazy_cycle(size, stay):
    return benford.Chain(
        [[stay * (j == i) + (1 - stay) * (j == (i + 1) % size) for j in range(size)] for i in range(size)]
    )


@pytest.mark.parametrize(
    ("example", "resonant", "is_benford", "reason"),
    [
        ("benford-simple", False, True, "real"),
        ("benford-zeros", False, True, "real"),
        ("benford-never", True, False, "log |λ| = −1 is rational for λ = 0.1"),
        ("benford-hidden", True, False, "rational for λ = −0.1"),
        ("benford-opposite", True, False, "0.4472 and −0.4472 are real"),
        ("benford-rational-log", True, False, "log |λ| = −1/2"),
        ("benford-quarter-turn", True, False, "±0.2i is 1/4 of a turn"),
        ("benford-dependent", True, True, "rationally dependent"),
        ("benford-repeated", False, True, "real"),
        ("benford-resonant", True, True, "±0.2i is 1/4 of a turn"),
        ("benford-fast", False, True, "real"),
    ],
)
def test_examples_that_are_decided_exactly(example, resonant, is_benford, reason):
    verdict = benford.load(example).verdict()
    assert (verdict.resonant, verdict.benford) == (resonant, is_benford)
    assert verdict.resonance_proved and verdict.aperiodic and reason in verdict.resonance_reason
    assert verdict.irreducible == (example != "benford-zeros")  # nothing leads to its state 2


def test_a_complex_pair_rests_on_a_search_and_says_so():
    verdict = benford.load("benford-slow").verdict()
    assert (verdict.resonant, verdict.benford) == (False, True)
    assert not verdict.resonance_proved and not verdict.benford_proved
    assert "numerical search" in str(verdict)
    assert verdict.eigenvalues[1].value == pytest.approx(0.35 + 0.05j * 3**0.5)


def test_a_relation_that_is_too_large_to_prove_is_undecided():
    restart = Fraction(1, 10**70)  # shrinks the eigenvalues, which keeps their rational arguments
    rows = (1 - restart) * np.array(lazy_cycle(7, Fraction(1, 2)).rows) + restart / 7
    verdict = benford.Chain(rows).verdict()
    assert verdict.resonant is None and verdict.to_dict()["resonant"] is None
    assert "too large to prove" in verdict.resonance_reason


def test_a_rational_argument_of_high_degree_is_proved():
    verdict = lazy_cycle(13, Fraction(1, 2)).verdict()
    assert verdict.resonant and verdict.resonance_proved and "1/26 of a turn" in verdict.resonance_reason


@pytest.mark.parametrize("example", ["benford-never", "benford-opposite", "benford-resonant"])
def test_a_near_miss_is_not_resonance(example):
    rows, nudge = [list(row) for row in benford.load(example).rows], Fraction(1, 10**120)
    rows[0][0] += nudge
    rows[0][1] -= nudge
    assert benford.Chain(rows).verdict().resonant is False


def test_zero_entries_count_as_benford_but_have_no_digit():
    assert np.argwhere(laws("benford-zeros") == "eventually zero").tolist() == [[0, 1], [2, 1]]
    result = benford.analyse("benford-zeros", 50, entry=(1, 2))
    assert (result.counts, result.tally.zeros, result.l1_distance) == ([0] * 9, 50, pytest.approx(1))
    assert result.to_dict()["chi_square"] is None


def test_the_eigenvalue_zero_is_resonant_yet_harmless():
    result = benford.analyse([[0, 1, 0], [0, 0, 1], [0, 0, 1]], 9, entry=(1, 2))
    assert (result.resonant, result.verdict.benford, result.law.kind) == (True, True, "eventually zero")
    assert (result.counts[0], result.tally.zeros) == (1, 8)


def test_only_the_first_column_of_example_6_3_fails():
    for sequence in benford.SEQUENCES:
        assert laws("benford-hidden", sequence).tolist() == [["not Benford", "Benford", "Benford"]] * 3


def test_opposite_eigenvalues_cancel_at_odd_steps():
    found = benford.leading_digits("benford-opposite", 2000, sequence="limit").leading
    assert not found[::2].any() and found[1::2].all()


def test_resonant_is_not_the_same_as_not_benford():
    for sequence in benford.SEQUENCES:
        *_, entries = benford.entry_map("benford-resonant", 20_000, sequence=sequence)
        assert (entries.laws == "Benford").all() and entries.distances.max() < 0.005
    assert benford.analyse("benford-rational-log", 20_000).l1_distance > 0.2


def test_periodic_and_reducible_chains_are_explained():
    periodic, reducible = (benford.load(key).verdict() for key in ("benford-periodic", "benford-reducible"))
    assert (periodic.irreducible, periodic.aperiodic, periodic.benford) == (True, False, False)
    assert "period 2" in periodic.structure
    assert (reducible.irreducible, reducible.aperiodic, reducible.benford) == (False, True, True)
    assert "closed classes {1}, {5} and transient states {2, 3, 4}" in reducible.structure
    assert benford.analyse(lazy_cycle(5, 0), 1000).tally.zeros == 600  # (p - 2) / p of the differences


@given(st.integers(1, 99), st.integers(1, 99), st.sampled_from([10, 2, 4, 5]))
def test_two_states_are_benford_unless_the_logarithm_is_rational(x, y, base):
    rate = abs(Fraction(100 - x - y, 100))
    rational = any(rate**q * base**p == 1 for p in range(8) for q in (1, 2))
    verdict = benford.two_state(x / 100, y / 100).verdict(base)
    assert (verdict.resonant, verdict.benford) == (rational or rate == 0, not rational)


def test_the_base_matters():
    half = benford.two_state("1/4", "1/4")
    assert [half.verdict(base).benford for base in (10, 2, 8, 6)] == [True, False, False, True]
    assert benford.load("benford-never").verdict(7).benford


@given(*[st.fractions(0, 1, max_denominator=30)] * 3)
def test_no_chain_of_remark_6_3_is_benford(x, y, z):
    verdict = benford.load("benford-tenth", {"x": x, "y": y, "z": z}).verdict()
    assert verdict.benford is False and verdict.eigenvalues[1].value == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("pairs", "is_benford"),
    [
        ([(1, "0.3")], True),
        ([(1, 10)], False),
        ([("0.01", "0.2"), ("0.2", "0.01")], True),
        ([("0.1", "0.02"), ("0.02", "0.1")], False),
        ([(1, "0.2"), (1, "-0.2")], False),
        ([(1, "0.2"), (1, "-0.2"), (1, "0.03")], True),
    ],
)
def test_example_6_1(pairs, is_benford):
    verdict = benford.power_sum(pairs).verdict()
    assert (verdict.benford, verdict.resonant) == (is_benford, None)


def test_the_walk_is_benford_unless_its_rate_has_a_rational_logarithm():
    assert benford.IntegerWalk("0.3").verdict().benford
    assert benford.IntegerWalk("1/2").verdict().benford is False
    assert "null recurrent" in benford.IntegerWalk("1/2").verdict().structure


@given(st.lists(st.tuples(st.integers(1, 9), st.integers(1, 9)), min_size=2, max_size=5))
def test_metropolis_has_the_target_as_limit_and_the_stated_second_eigenvalue(weights):
    chain = benford.metropolis(*zip(*weights, strict=True))
    target, proposal = ([Fraction(w, sum(column)) for w in column] for column in zip(*weights, strict=True))
    assert chain.limit()[0] == target
    largest = max(pi / p for pi, p in zip(target, proposal, strict=True))
    assert chain.verdict().eigenvalues[1].value == pytest.approx(float(1 - 1 / largest))


def test_the_continued_fractions_of_example_6_10():
    (fast,) = benford.analyse("benford-fast", 1).expansions
    assert fast.quotients == (
        *(-1, 2, 4, 8, 1, 5, 1, 6, 3, 1, 2, 2, 1, 1, 2, 1, 1, 2, 1, 66, 5, 1, 1, 2, 1, 3),
        *(1, 2, 1, 1, 3, 1, 3, 2, 3, 2, 7, 3, 86, 1, 1, 1, 1, 1, 26, 3, 1, 5, 3, 1, 5),
    )
    _, argument, _ = benford.analyse("benford-slow", 1).expansions
    assert argument.quotients == (
        *(0, 25, 1, 9, 3, 168, 2, 1, 1, 32, 1, 6, 3, 1, 9, 1, 1, 92, 2, 13, 2, 1, 1, 10, 2, 5),
        *(1, 3, 1, 1, 1, 1, 3, 1, 2, 7, 1, 5, 1, 1, 4, 1, 3, 14, 3, 10, 1, 1, 3, 1, 3),
    )


def test_a_near_relation_explains_the_slow_chain():
    result = benford.analyse("benford-slow", 1)
    modulus, argument, mixed = result.expansions
    assert mixed.value == pytest.approx(modulus.value + 5 * argument.value)
    cycle = round(1 / abs(4 * mixed.value + 1))  # the steps in which the stuck harmonic turns once
    assert 100_000 < cycle < 150_000 and mixed.spike > 10_000
    assert benford.analyse("benford-slow", cycle // 10).l1_distance > 0.05
    assert benford.analyse("benford-slow", cycle).l1_distance < 0.01


def test_rational_numbers_have_finite_expansions():
    assert benford.analyse("benford-rational-log", 1).expansions[0].quotients == (-1, 2)
    assert benford.analyse("benford-resonant", 1).expansions[1].quotients == (0, 4)
