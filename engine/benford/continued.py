"""Continued fractions of the numbers that turn a sequence's significands round the circle."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import numpy as np
from flint import arb
from scipy.special import loggamma

from engine.benford.algebra import BITS, Root, Undecided, ends, is_one, precision, rational, rational_log

LENGTH = 50  # partial quotients after the whole part
_HORIZON = 10_000


@dataclass(frozen=True)
class Expansion:
    """A large quotient after the convergent p/q means that the digits nearly repeat every q steps, for a long time."""

    name: str
    value: float
    quotients: tuple[int, ...]  # a_0; a_1, a_2, ...: each is certain
    rational: bool

    @property
    def denominators(self) -> list[int]:
        """Those of the convergents, one for each quotient."""
        found = [0, 1]
        for quotient in self.quotients[1:]:
            found.append(quotient * found[-1] + found[-2])
        return found[1:]

    @property
    def spike(self) -> int:
        """The largest quotient that comes early enough to show in the first digits."""
        pairs = zip(self.quotients[1:], self.denominators, strict=False)
        return max((quotient for quotient, denominator in pairs if denominator <= 500), default=0)

    def __str__(self) -> str:
        shown = [str(a) if a < 10**9 else f"about 1e{len(str(a)) - 1}" for a in self.quotients[1:13]]
        shown += [] if self.rational and len(self.quotients) <= 13 else ["..."]
        return f"{self.value:.6g} = [{self.quotients[0]}{'; ' * bool(shown)}{', '.join(shown)}]"


def expansions(root: Root, base: int) -> tuple[Expansion, ...]:
    """Of log |root|; for a complex root also of its argument over 2 pi, and of their most harmful combination."""
    found = [_expand("log |λ|", partial(root.log_ball, base), partial(rational_log, root, base))]
    if not root.is_real:
        found.append(_expand("arg λ / 2π", root.turn_ball, partial(_rational_turn, root)))
    if not any(expansion.rational for expansion in found) and (slope := _worst_slope(root, base)):
        name = f"log |λ| {'+' if slope > 0 else '−'} {abs(slope)}·arg λ / 2π"
        found.append(_expand(name, partial(_combination, root, base, slope), lambda: None))
    return tuple(found)


def _worst_slope(root: Root, base: int) -> Fraction:
    """The r for which log |root| + r turn, by being nearly a fraction, disturbs the digits most after _HORIZON steps.

    Harmonic h of the mantissas is the mean of |root^n cos(2 pi n turn + c)|^s, with s = 2 pi i h / ln base.
    The cosine's power is a Fourier series in 2 m turn, so term (h, m) lasts until n (h log |root| + 2 m turn) wraps.
    """
    if root.is_real:
        return Fraction(0)
    h, m = np.meshgrid(np.arange(1, 21), np.arange(-60, 61))
    s = 2j * np.pi * h / math.log(base)
    weight = np.exp((loggamma(1 + s) - loggamma(1 + s / 2 + m) - loggamma(1 + s / 2 - m)).real) / h
    drift = h * root.log_modulus / math.log(base) + 2 * m * root.turn
    worst = np.argmax(weight / np.maximum(1, np.pi * _HORIZON * np.abs(drift - np.round(drift))))
    return Fraction(2 * int(m.flat[worst]), int(h.flat[worst]))


def _combination(root: Root, base: int, slope: Fraction, bits: int) -> arb:
    with precision(bits):
        return root.log_ball(base, bits) + root.turn_ball(bits) * rational(slope)


def _rational_turn(root: Root) -> Fraction | None:
    # A root of unity of degree under d^2 has an order under 6 d^2, for any d within the limit on states.
    near = Fraction(root.turn).limit_denominator(12 * root.degree**2)
    return near if is_one([(root, near.denominator, -near.denominator)]) else None


def _expand(name: str, ball: Callable[[int], arb], as_fraction: Callable[[], Fraction | None]) -> Expansion:
    try:
        if (exact := as_fraction()) is not None:
            return Expansion(name, float(exact), _shared_quotients(exact, exact), True)
    except Undecided:
        pass
    for bits in (BITS, 4 * BITS, 16 * BITS):
        if len(quotients := _shared_quotients(*ends(ball(bits)))) > LENGTH:
            break
    value = float(ball(BITS))
    return Expansion(name, value, quotients or (round(value),), False)


def _shared_quotients(low: Fraction, high: Fraction) -> tuple[int, ...]:
    """The quotients that all numbers from `low` to `high` have in common."""
    quotients: list[int] = []
    while len(quotients) <= LENGTH and (whole := low // 1) == high // 1:
        quotients.append(whole)
        if low == whole:
            break
        low, high = 1 / (high - whole), 1 / (low - whole)
    return tuple(quotients)
