import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import expit
from sklearn.linear_model import ElasticNet, ElasticNetCV, Lasso, LogisticRegression, Ridge
from sklearn.model_selection import PredefinedSplit, cross_val_predict

from mroscar.estimation.convex import convex_weights
from mroscar.learners.any_learner import fit_model
from mroscar.learners.lasso import PENALTIES, lasso_cv
from mroscar.learners.logistic import logistic_lasso_cv


def regression(seed, size=150, width=30):
    rng = np.random.default_rng(seed)
    x = (rng.normal(size=(size, width)) + rng.normal(size=(size, 1))) * rng.uniform(0.1, 10, width) + 5
    standard = (x - x.mean(axis=0)) / x.std(axis=0)
    return (
        x,
        standard,
        3 + standard[:, :4] @ rng.normal(size=4) + rng.normal(size=size),
        rng.permutation(size) % 5,
    )


@pytest.mark.parametrize("l1_ratio", [1, 0.5])
@pytest.mark.parametrize(("seed", "size", "width"), [(0, 150, 30), (1, 153, 30), (2, 60, 90), (3, 2000, 8)])
def test_the_fast_path_equals_scikit_learns_on_the_same_folds_and_penalties(seed, size, width, l1_ratio):
    x, standard, y, folds = regression(seed, size, width)
    response = (y - y.mean()) / y.std()
    penalties = np.abs(response @ standard).max() / size / l1_ratio * PENALTIES
    slow = ElasticNetCV(l1_ratio=l1_ratio, alphas=penalties, cv=PredefinedSplit(folds), tol=1e-10, max_iter=100_000)
    slow.fit(standard, response)
    (fast,) = lasso_cv(x, y[:, None], folds, l1_ratio, ranking_tolerance=1e-6)
    assert fast.penalty / y.std() == pytest.approx(slow.alpha_)
    np.testing.assert_allclose(fast.coefficients * x.std(axis=0) / y.std(), slow.coef_, atol=1e-4)
    np.testing.assert_allclose(fast.predict(x), y.mean() + y.std() * slow.predict(standard), atol=1e-3)

    # By default penalties are ranked less precisely, which may pick a neighbour that is all but as good.
    (usual,) = lasso_cv(x, y[:, None], folds, l1_ratio)
    errors, at = slow.mse_path_.mean(axis=1), np.abs(penalties - usual.penalty / y.std()).argmin()
    assert errors[at] < 1.005 * errors.min()
    exact = ElasticNet(penalties[at], l1_ratio=l1_ratio, tol=1e-10, max_iter=100_000).fit(standard, response)
    np.testing.assert_allclose(usual.coefficients * x.std(axis=0) / y.std(), exact.coef_, atol=1e-4)


def test_held_out_predictions_are_those_of_each_folds_lasso():
    x, standard, y, folds = regression(4)
    (model,) = lasso_cv(x, y[:, None], folds, ranking_tolerance=1e-9)
    expected = cross_val_predict(Lasso(model.penalty, tol=1e-10), standard, y, cv=PredefinedSplit(folds))
    np.testing.assert_allclose(model.held_out, expected, atol=1e-6)


def test_responses_that_share_gram_matrices_get_their_own_models():
    x, _, y, folds = regression(5)
    responses = np.column_stack([y, x[:, 7] + y / 9, np.ones(len(y))])
    for together, response in zip(lasso_cv(x, responses, folds), responses.T, strict=True):
        np.testing.assert_allclose(together.predict(x), lasso_cv(x, response[:, None], folds)[0].predict(x), atol=1e-8)


def test_ridge_equals_scikit_learns():
    x, standard, y, _ = regression(6)
    model = fit_model("ridge", x, y, np.arange(len(y)), np.random.default_rng(0))
    np.testing.assert_allclose(model.predict(x), Ridge(model.penalty * len(y)).fit(standard, y).predict(standard))


def test_the_logistic_lasso_equals_scikit_learns():
    x, standard, y, folds = regression(7, 600, 8)
    events = (np.random.default_rng(0).random(600) < expit(y - 3)) * 1.0
    model = logistic_lasso_cv(x, events, folds)
    slow = LogisticRegression(C=1 / (600 * model.penalty), l1_ratio=1, solver="saga", tol=1e-9, max_iter=10_000)
    np.testing.assert_allclose(model.predict(x), slow.fit(standard, events).predict_proba(standard)[:, 1], atol=1e-3)


@pytest.mark.parametrize("seed", range(5))
def test_convex_weights_minimize_the_error(seed):
    rng = np.random.default_rng(seed)
    target = rng.normal(size=80)
    candidates = target[:, None] * rng.normal(0.7, 0.6, 4) + rng.normal(size=(80, 4))
    best = minimize(
        lambda w: np.mean((candidates @ w - target) ** 2),
        np.full(4, 0.25),
        bounds=[(0, 1)] * 4,
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
        tol=1e-14,
    )
    np.testing.assert_allclose(convex_weights(candidates, target), best.x, atol=1e-5)
