"""Algebraic numbers in ball arithmetic, and exact answers to questions about them."""

import math
import threading
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, cmp_to_key, lru_cache
from itertools import combinations
from typing import Any

from flint import acb, acb_poly, arb, ctx, fmpq, fmpq_poly, fmpz_poly

Coefficients = tuple[int, ...]  # of a polynomial, from the constant up: a key for caches

BITS = 256
MAX_PROOF_BITS = 65_536
_LOCK = threading.RLock()


class Undecided(Exception):
    """Two numbers agree to a thousand digits, and a proof that they are equal would need over `MAX_PROOF_BITS`."""


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """FLINT has one precision for the whole process, so threads take turns. Never yield inside this block."""
    with _LOCK:
        before, ctx.prec = ctx.prec, bits
        try:
            yield
        finally:
            ctx.prec = before


def rational(value: Fraction | int) -> fmpq:
    return fmpq(value.numerator, value.denominator)


def fraction(value: fmpq) -> Fraction:
    return Fraction(int(value.p), int(value.q))


def ends(ball: arb) -> tuple[Fraction, Fraction]:
    middle, radius = fraction(ball.mid().fmpq()), fraction(ball.rad().fmpq())
    return middle - radius, middle + radius


def coefficients(polynomial: fmpq_poly) -> Coefficients:
    whole = polynomial.numer()
    content = whole.content()
    return tuple(int(coefficient // content) for coefficient in whole.coeffs())


@dataclass(frozen=True)
class Root:
    """A non-zero root of an irreducible integer polynomial, in the upper half plane or on the real line."""

    polynomial: Coefficients
    index: int

    def ball(self, bits: int = BITS) -> acb:
        return _refined(self, max(BITS, 1 << (bits - 1).bit_length()))

    @property
    def degree(self) -> int:
        return len(self.polynomial) - 1

    @cached_property
    def is_real(self) -> bool:
        return self.ball().imag.is_zero()

    @cached_property
    def value(self) -> complex:
        return complex(self.ball())

    @cached_property
    def log_modulus(self) -> float:
        with precision(BITS):
            return float(abs(self.ball()).log())

    @cached_property
    def turn(self) -> float:
        return float(self.turn_ball(BITS))

    def log_ball(self, base: int, bits: int) -> arb:
        with precision(bits):
            return abs(self.ball(bits)).log() / arb(base).log()

    def turn_ball(self, bits: int) -> arb:
        """The argument as a share of the full circle."""
        with precision(bits):
            return self.ball(bits).arg() / (2 * arb.pi())

    @cached_property
    def height(self) -> float:
        """An upper bound on Weil's height in bits: log2 of Mahler's measure, over the degree."""
        with precision(BITS):
            sizes = [float(abs(ball).upper().log()) for ball in _isolated(self.polynomial)]
        measure = math.log(abs(self.polynomial[-1])) + sum(max(size, 0) for size in sizes)
        return measure / math.log(2) / self.degree + 1e-6

    def __str__(self) -> str:
        real, imaginary = self.value.real, self.value.imag
        if self.is_real:
            text = f"{real:.4g}" if abs(abs(real) - 1) > 1e-3 else f"{real:.15g}"
        else:
            text = f"±{imaginary:.4g}i" if abs(real) < 1e-60 * imaginary else f"{real:.4g} ± {imaginary:.4g}i"
        return text.replace("-", "−")


@lru_cache(maxsize=512)
def _isolated(polynomial: Coefficients) -> tuple[acb, ...]:
    """Balls around all roots, so small beside the gaps between them that Newton's method converges from each."""
    bits = BITS
    while True:
        with precision(bits):
            pairs: list[Any] = fmpz_poly(list(polynomial)).complex_roots()  # the stubs omit the multiplicities
            balls = tuple(ball for ball, _ in pairs)
            if all(abs(a - b) > 2**20 * (a.rad() + b.rad()) for a, b in combinations(balls, 2)):
                return balls
        bits *= 2


@lru_cache(maxsize=1024)
def _refined(root: Root, bits: int) -> acb:
    """A ball of this relative accuracy. Some root lies within degree * |f(z) / f'(z)| of any z."""
    balls = _isolated(root.polynomial)
    if bits <= BITS:
        return balls[root.index]
    z, working = _refined(root, bits // 2).mid(), bits + BITS
    while True:
        with precision(working):
            f = acb_poly(list(root.polynomial))
            step = f(z) / f.derivative()(z)
            radius = (root.degree * abs(step)).upper()
            if radius < abs(z) * arb(2) ** -bits:
                ball = z + acb(arb(0, radius), arb(0, radius))
                if sum(map(ball.overlaps, balls)) == 1:
                    return acb(ball.real) if root.is_real else ball
            if step.rel_accuracy_bits() > 8:
                z = (z - step).mid()
            else:
                working *= 2


@lru_cache(maxsize=256)
def roots(polynomial: Coefficients) -> tuple[tuple[Root, int], ...]:
    """The non-zero roots with their multiplicities, one of each conjugate pair, roughly from the largest down."""
    found = []
    for factor, multiplicity in fmpz_poly(list(polynomial)).factor()[1]:
        key = tuple(int(coefficient) for coefficient in factor.coeffs())
        if key[0]:
            balls = _isolated(key)
            found += [(Root(key, index), multiplicity) for index, ball in enumerate(balls) if ball.imag.mid() >= 0]
    return tuple(sorted(found, key=lambda pair: (-pair[0].log_modulus, pair[0].turn)))


def is_one(powers: Sequence[tuple[Root, int, int]], factor: Fraction = Fraction(1)) -> bool:
    """Whether `factor` times the product of root^p conj(root)^q is exactly 1, for distinct roots.

    Liouville's inequality: a number of degree D and height h that is not 1 lies at least 2^(-D (h + 1)) from 1.
    """
    used: Counter[Coefficients] = Counter()
    for root, _, _ in powers:
        used[root.polynomial] += 1 if root.is_real else 2
    degree = math.prod(math.perm(len(polynomial) - 1, count) for polynomial, count in used.items())
    height = sum((abs(p) + abs(q)) * root.height for root, p, q in powers)
    height += max(abs(factor.numerator), factor.denominator).bit_length()
    gap = degree * math.ceil(height + 1)
    bits = BITS
    while bits <= (MAX_PROOF_BITS if gap < MAX_PROOF_BITS - BITS else 4096):
        with precision(bits):
            product = acb(rational(factor))
            for root, p, q in powers:
                product *= root.ball(bits) ** p * root.ball(bits).conjugate() ** q
            distance = abs(product - 1)
            if distance > 0:
                return False
            if gap < bits and distance < arb(2) ** -gap:
                return True
        bits *= 2
    raise Undecided


def rational_log(root: Root, base: int) -> Fraction | None:
    """The logarithm of the root's modulus if that is rational, and None if it is proved irrational.

    Write the base as g^e with g no perfect power. If |root|^2 = g^(k/m) in lowest terms, then |root|^2 has degree m,
    which is at most the square of the root's degree. So there is one candidate to test.
    """
    g, e = next((g, e) for g in range(2, base + 1) for e in range(1, base.bit_length()) if g**e == base)
    low, high = (2 * end for end in ends(root.log_ball(g, BITS)))
    candidate = ((low + high) / 2).limit_denominator(root.degree**2)
    k, m = candidate.as_integer_ratio()
    if low <= candidate <= high and is_one([(root, m, m)], Fraction(g) ** -k):
        return candidate / (2 * e)
    return None


def circles(members: Iterable[Root]) -> Iterator[list[Root]]:
    """The roots grouped by exactly equal modulus, from the outermost circle inwards."""
    left = sorted(members, key=lambda root: -root.log_modulus)
    while left:
        near = [root for root in left if left[0].log_modulus - root.log_modulus < 1e-9]
        outermost = max(near, key=cmp_to_key(_compare_moduli))
        circle = [root for root in near if _compare_moduli(root, outermost) == 0]
        yield circle
        left = [root for root in left if root not in circle]


@lru_cache(maxsize=1024)
def _compare_moduli(first: Root, second: Root) -> int:
    if first == second or is_one([(first, 1, 1), (second, -1, -1)]):
        return 0
    bits = BITS
    while (a := first.log_ball(2, bits)).overlaps(b := second.log_ball(2, bits)):
        bits *= 2
    return 1 if a > b else -1
