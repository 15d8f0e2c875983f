from itertools import product

import numpy as np
from scipy.stats import multivariate_normal

from mroscar.learners.clipping import limits_of
from mroscar.learners.spike_and_slab import Dense, Sparse, sample


def test_the_sampler_agrees_with_enumerating_every_model():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(30, 4)) + rng.normal(size=(30, 1))
    y = x @ [0.5, 0, -0.3, 0] + rng.normal(size=30)
    sparse = Sparse(slice(1, 4), np.array([0.5, 0.3, 0.2]), (0.3, 0.5, 0.2), np.array([0.2, 0.8]))
    dense = Dense(slice(0, 2), np.array([0, 0.5]), (0.6, 0.4))
    slot = [(None, 0, 1), *((term, sd, share / 2) for term, share in enumerate(sparse.shares, 1) for sd in sparse.sds)]
    weights, means, squares = [], [], []
    for one, other, (spread, chance) in product(slot, slot, zip(dense.sds, dense.chances, strict=True)):
        full = [own for own in (one, other) if own[0]]
        prior = np.array([spread**2 / 2] * 2 + [0, 0])
        for term, sd, _ in full:
            prior[term] += sd**2
        covariance = np.eye(30) + x * prior @ x.T
        gain = (x * prior).T @ np.linalg.inv(covariance)
        ways = 2 if len(full) == 1 else 1
        weights.append(
            sparse.counts[len(full)] / ways * one[2] * other[2] * chance * multivariate_normal.pdf(y, cov=covariance)
        )
        means.append(gain @ y)
        squares.append(prior - np.diag(gain @ x) * prior + means[-1] ** 2)
    mean, square = (np.average(values, axis=0, weights=weights) for values in (means, squares))
    posterior = sample(x.T @ x, y @ x, [sparse, dense], 400, 50, rng)
    np.testing.assert_allclose(posterior.mean, mean, atol=0.01)
    np.testing.assert_allclose(posterior.draws.std(axis=0), np.sqrt(square - mean**2), atol=0.01)


def test_limits_spare_labels_and_bring_in_a_far_value():
    rare = np.arange(200) < 2
    x = np.column_stack([np.append(np.linspace(0, 1, 199), 1e6), rare, rare * 3.0 + (np.arange(200) == 5) * 1e6])
    clipped = limits_of(x).clip(x)
    np.testing.assert_array_equal(clipped[:-1, 0], x[:-1, 0])
    np.testing.assert_array_equal(clipped[:, 1], rare)
    assert clipped.max(axis=0).tolist() < [1.3, 1, 4]
    assert clipped[:, 2].max() < 4
