"""A Bayesian linear model in which few of many terms matter, by Gibbs sampling from the Gram matrix.

Rather than visit every term, the sampler visits a few slots. Each is empty or holds one term, and is redrawn over all
the terms at once, so it moves freely between correlated ones. Chains run side by side as rows of an array. The
noise has variance one: weight the data accordingly.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import comb

from mroscar.base.arrays import Codes, Matrix, Vector

_BURN_IN = 4


@dataclass(frozen=True)
class Sparse:
    """A few of these terms have a coefficient."""

    terms: slice
    shares: Vector
    """Each term's chance of being the one in a slot."""
    counts: Sequence[float]
    """The chance that none has a coefficient, that one has, and so on."""
    sds: Vector
    """A coefficient is normal, with one of these SDs, each as likely."""


@dataclass(frozen=True)
class Dense:
    """All of these terms have a small normal coefficient."""

    terms: slice
    sds: Vector
    """The root of their total variance is one of these, which may be zero."""
    chances: Sequence[float]


@dataclass(frozen=True)
class Posterior:
    mean: Vector
    draws: Matrix
    """A row a draw of the coefficients."""


def _chances(log_weights: Matrix) -> Matrix:
    weights = np.exp(log_weights - log_weights.max(axis=1, keepdims=True))
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def _pick(chances: Matrix, rng: np.random.Generator) -> Codes:
    return np.asarray((chances[:, :-1].cumsum(axis=1) < rng.random((len(chances), 1))).sum(axis=1))


class _Slots:
    def __init__(self, prior: Sparse, gram: Matrix, chains: int) -> None:
        slots = len(prior.counts) - 1
        self.terms, self.gram = prior.terms, gram[prior.terms]
        self.variance = 1 / (np.diag(gram)[prior.terms, None] + prior.sds**-2.0)  # [term, SD], once in a slot
        shares = np.maximum(prior.shares, 1e-300)[:, None] / len(prior.sds)
        self.log_prior = np.log(shares) + np.log(self.variance / prior.sds**2) / 2
        each_way = np.array(prior.counts) / comb(slots, np.arange(slots + 1))
        self.log_empty = np.log(each_way[:-1] / each_way[1:])  # by how many other slots are full
        self.held, self.values = np.zeros((slots, chains), int), np.zeros((slots, chains))

    def sweep(self, residual: Matrix, rng: np.random.Generator) -> tuple[Matrix, Vector]:
        """Each chain's coefficients, and their mean given the rest. `residual` is Xᵀ(y − Xβ), and is kept current."""
        chains, (width, sds) = np.arange(len(residual)), self.variance.shape
        mean, drawn = np.zeros(width), np.zeros((len(residual), width))
        for held, values in zip(self.held, self.values, strict=True):
            residual += self.gram[held] * values[:, None]
            values[:] = 0
            own = residual[:, self.terms]
            full = (self.log_prior + self.variance * own[:, :, None] ** 2 / 2).reshape(len(own), -1)
            chances = _chances(np.column_stack([full, self.log_empty[np.count_nonzero(self.values, axis=0)]]))
            mean += (np.einsum("cts,ts->ct", chances[:, :-1].reshape(-1, width, sds), self.variance) * own).mean(axis=0)
            picked = _pick(chances, rng)
            held[:], sd = np.divmod(picked % (width * sds), sds)
            variance = self.variance[held, sd] * (picked < width * sds)
            values[:] = variance * own[chains, held] + np.sqrt(variance) * rng.normal(size=len(own))
            residual -= self.gram[held] * values[:, None]
            drawn[chains, held] += values
        return drawn, mean


class _Block:
    def __init__(self, prior: Dense, gram: Matrix, chains: int) -> None:
        self.terms, self.gram = prior.terms, gram[prior.terms]
        sizes, self.axes = np.linalg.eigh(self.gram[:, prior.terms])
        each = prior.sds[:, None] ** 2 / len(sizes)
        self.variance = each / (1 + each * np.maximum(sizes, 0))  # [SD, axis]
        self.log_prior = np.log(prior.chances) - np.log1p(each * np.maximum(sizes, 0)).sum(axis=1) / 2
        self.values = np.zeros((chains, len(sizes)))

    def sweep(self, residual: Matrix, rng: np.random.Generator) -> tuple[Matrix, Vector]:
        residual += self.values @ self.gram
        along = residual[:, self.terms] @ self.axes
        chances = _chances(self.log_prior + along**2 @ self.variance.T / 2)
        variance = self.variance[_pick(chances, rng)]
        noise = rng.normal(size=along.shape) @ self.axes  # drawn by term, so the axes' arbitrary signs cancel
        self.values = (variance * along + np.sqrt(variance) * noise) @ self.axes.T
        residual -= self.values @ self.gram
        return self.values, self.axes @ (chances @ self.variance * along).mean(axis=0)


def sample(
    gram: Matrix, cross: Vector, priors: Sequence[Sparse | Dense], chains: int, sweeps: int, rng: np.random.Generator
) -> Posterior:
    """From XᵀX and Xᵀy. A term's coefficient is the sum of those that each prior gives it."""
    priors = [own for own in priors if len(cross[own.terms])]
    parts = [_Slots(own, gram, chains) if isinstance(own, Sparse) else _Block(own, gram, chains) for own in priors]
    residual = np.tile(cross, (chains, 1))
    means, draws = np.zeros((_BURN_IN + sweeps, len(cross))), np.zeros((_BURN_IN + sweeps, chains, len(cross)))
    for mean, draw in zip(means, draws, strict=True):
        for part in parts:
            values, expected = part.sweep(residual, rng)
            draw[:, part.terms] += values
            mean[part.terms] += expected
    return Posterior(means[_BURN_IN:].mean(axis=0), draws[_BURN_IN:].reshape(-1, len(cross)))
