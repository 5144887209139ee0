"""For spaces too large to solve: alternate between sampling paths and fitting log h along them."""

import math
from collections.abc import Iterator

import numpy as np

from engine.jit import Array
from engine.methods.auto.bellman import WINDOW, Equations, fit
from engine.methods.auto.features import routes, state_features
from engine.models.chain import Chain
from engine.sampling.kernel import HIT, Ends
from engine.sampling.measures import Mixture
from engine.sampling.paths import ANY_CUTS, Sampler, summarise
from engine.sampling.streams import generator, stream_key
from engine.sampling.tilt import COMPONENTS
from engine.sampling.weights import Weights

_STATES = 4000  # new ones for each fit; as many earlier ones are kept
_PILOT, _PILOT_WORK = 1000, 1_000_000
_EXPLORERS = 8
_SLOPES = (0, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.7, 1, 1.4, 2, 3, 4.5, 7, 10, 15)
_ABSENT = -1e4


class MixtureLearner:
    """Each component starts as exp(-slope x distance) to one route, so that no route is overlooked."""

    def __init__(self, chain: Chain, seed: int, max_steps: int) -> None:
        self._chain, self._seed, self._max_steps = chain, seed, max_steps
        self._rng = generator(seed, "mixture")
        features, self._routes = state_features(chain), len(routes(chain))
        self._program = chain.compile([*features, chain.hit, chain.before])
        self._shape = (len(features), COMPONENTS * (1 if self._routes <= 2 else 2))
        self._route_of = np.arange(self._shape[1]) % self._routes
        self._span = max(float(self._program(chain.start[None])[0, 1 : 1 + self._routes].max()), 1.0)
        self._draws, self._patience = 0, min(max_steps, 20_000)

    def rounds(self) -> Iterator[tuple[Mixture, Weights]]:
        """Ever better measures, each with a pilot sample; nothing if no path can be led to the event."""
        weights, earlier = self._first_weights(), np.empty((0, WINDOW, len(self._chain.variables)))
        while weights is not None:
            sampler = self._sampler(weights)
            pilot = sampler.survey(_PILOT, _PILOT_WORK)
            yield Mixture(self._program, weights), summarise(pilot)
            if (pilot.outcomes == HIT).any():
                self._patience = min(self._max_steps, 500 + int(8 * np.median(pilot.steps[pilot.outcomes == HIT])))
            runs = [self._runs(sampler, pilot, _STATES // 2)]
            for explorer in range(max(_EXPLORERS, self._routes)):
                sampler = self._sampler(self._perturbed(weights, explorer))
                runs.append(
                    self._runs(sampler, sampler.run(np.arange(24)), _STATES // 2 // max(_EXPLORERS, self._routes))
                )
            states = np.concatenate([*runs, self._rng.permutation(earlier)[: _STATES // WINDOW]])
            if not len(states):
                return
            sampler = self._sampler(weights)
            rollouts = sampler.run_all(
                sampler.starts()._replace(states=states[:, 0].copy(), clocks=np.zeros(len(states)))
            )
            equations = Equations.at(self._chain, self._program, states.reshape(-1, states.shape[2]), rollouts)
            weights = fit(equations, weights, 12)
            earlier = states

    def _sampler(self, weights: Array) -> Sampler:
        self._draws += 1
        key = stream_key(self._seed, "mixture", self._draws)
        return Sampler(self._chain, Mixture(self._program, weights), key, self._patience, ANY_CUTS)

    def _first_weights(self) -> Array | None:
        weights, found = np.zeros(self._shape), False
        for route in range(self._routes):
            slope = self._best_slope(route)
            own = np.flatnonzero(self._route_of == route)
            found |= slope is not None
            weights[1 + route, own] = -(_SLOPES[-1] if slope is None else slope)
            weights[0, own] = -math.log(len(own))
        return self._jittered(weights, 3) if found else None  # components that start alike would stay alike

    def _best_slope(self, route: int) -> float | None:
        """The slope with the best lower bound on the log probability: log(hit rate) + the hits' mean log weight."""
        best, bound, worse = None, -math.inf, 0
        for slope in _SLOPES[::-1]:
            weights = np.zeros((self._shape[0], COMPONENTS))
            weights[0, 1:], weights[1 + route] = _ABSENT, -slope
            ends = self._sampler(weights).run(np.arange(32))
            logs = ends.log_weights[ends.outcomes == HIT]
            value = math.log(len(logs) / 32) + logs.mean() if len(logs) >= 3 else -math.inf
            best, bound, worse = (slope, value, 0) if value > bound else (best, bound, worse + (best is not None))
            if worse >= 6 or (best is not None and len(logs) < 3):
                break
        return best

    def _jittered(self, weights: Array, size: float) -> Array:
        """Random slopes on the variables, worth about `size` nats over the way from the start to the event."""
        slopes = slice(1 + self._routes, 1 + self._routes + int(self._chain.changes.any(axis=0).sum()))
        noise = np.zeros_like(weights)
        noise[slopes] = min(size / self._span, 0.3) * self._rng.standard_normal(noise[slopes].shape)
        noise[0] = -self._program(self._chain.start[None])[0, :-2] @ noise
        return weights + noise

    def _perturbed(self, weights: Array, explorer: int) -> Array:
        """A measure that strays: by one route alone, with the components reweighted and the slopes shaken."""
        weights = self._jittered(weights, 1.5 * (explorer % 3))
        weights[0] += 3 * self._rng.standard_normal(len(self._route_of)) - 3
        weights[0, self._route_of != explorer % self._routes] += _ABSENT
        return weights

    def _runs(self, sampler: Sampler, ends: Ends, count: int) -> Array:
        """About `count` states in runs from one path each. Both ends of a path, where h bends most, get extra."""
        chosen = np.flatnonzero((ends.outcomes == HIT) & (ends.steps > 0))
        failed = np.flatnonzero((ends.outcomes != HIT) & (ends.steps > 0))
        chosen = np.append(chosen[:100], failed[: 1 + min(len(chosen), 100) // 8])
        if not len(chosen):
            return np.empty((0, WINDOW, len(self._chain.variables)))
        paths = sampler.record(chosen, steps=int(ends.steps[chosen].sum()))
        path = self._rng.integers(len(paths), size=count // WINDOW)
        length = paths.steps[path, None]
        kind, spots = self._rng.random((len(path), 1)), self._rng.random((len(path), WINDOW))
        begin = self._rng.random((len(path), 1)) * 0.75
        spots = np.select(
            [kind < 0.2, kind < 0.4], [length**spots - 1, length - length**spots], length * (begin + spots / 4)
        )
        jumps = (paths.offsets[path, None] + np.clip(np.round(spots).astype(int), 0, length - 1)).ravel()
        order = np.argsort(jumps)
        states = np.empty((len(jumps), len(self._chain.variables)))
        states[order] = paths.visited(jumps[order])
        return states.reshape(-1, WINDOW, states.shape[1])
