"""A trial with a known effect, planted in a real population. docs/simulations.md gives the details."""

from functools import cache

import numpy as np
import pandas as pd
from scipy.special import expit

from mroscar.base.arrays import Codes, Matrix, Vector
from mroscar.simulation.populations import population
from mroscar.simulation.replicate import PROPENSITY, SimulatedStudy
from mroscar.study.designs import PATTERNS, POPULATIONS, PlantedDesign

EFFECT = 0.3  # the effect's mean, and its SD where it varies, in SDs of the outcome
_MOST_EXTERNAL = 5000
_EVENT_CENTILE = 0.7


def _standard(values: Vector) -> Vector:
    return (values - values.mean()) / values.std()


def _score(values: pd.Series) -> Vector:
    """A covariate as one number in SDs: itself, within three SDs; or whether a label is the commonest."""
    numbers = values if values.dtype.kind in "if" else values == values.mode()[0]
    return np.clip(_standard(numbers.to_numpy(float)), -3, 3)


def _boosted(x: Matrix, y: Vector, known: Codes | slice) -> Vector:
    from sklearn.ensemble import HistGradientBoostingRegressor

    model = HistGradientBoostingRegressor(max_iter=50, max_depth=3, min_samples_leaf=40, early_stopping=False)
    return np.asarray(model.fit(x[known], y[known]).predict(x))


@cache
def _risk_of_event(name: str) -> Vector:
    """The chance of an outcome in the top 30%, given every covariate. A true risk difference needs a true risk."""
    people = population(name)
    event = (people["y"] > people["y"].quantile(_EVENT_CENTILE)).to_numpy(float)
    return np.clip(_boosted(pd.get_dummies(people.drop(columns="y")).to_numpy(float), event, slice(None)), 0.02, 0.9)


def _shape(pattern: str, people: pd.DataFrame, seen: list[str], others: Codes, rng: np.random.Generator) -> Vector:
    """How the effect varies, on any scale. `seen` are the trial's covariates, the modifiers first."""
    if pattern == "risk":
        return _boosted(pd.get_dummies(people[seen]).to_numpy(float), people["y"].to_numpy(), others)
    if pattern == "linear":
        return sum(rng.choice([-1, 1]) * rng.uniform(0.7, 1) * _score(people[name]) for name in seen[:2]) + np.zeros(
            len(people)
        )
    while True:  # beyond a threshold of one covariate, and at a level or in a half of another
        first, second = (rng.choice([-1, 1]) * _score(people[name]) for name in rng.permutation(seen)[:2])
        group = (first > np.quantile(first, rng.uniform(0.3, 0.7))) & (second >= np.median(second))
        if 0.1 < group.mean() < 0.6:
            return group * 1.0


def _clusters(outcome: Vector, count: int, rng: np.random.Generator) -> Codes:
    """Of unequal sizes, and alike enough in outcome for an intraclass correlation of about 0.1."""
    order = np.argsort(_standard(outcome) + 3 * rng.normal(size=len(outcome)))
    sizes = 1 + rng.multinomial(len(outcome) - count, rng.dirichlet(np.full(count, 5)))
    return np.repeat(np.arange(count), sizes)[np.argsort(order)]


def planted_study(design: PlantedDesign, rng: np.random.Generator) -> SimulatedStudy:
    """The external data are drawn last, so designs that differ only in them share their trials."""
    name, pattern = design.population or rng.choice(POPULATIONS), design.pattern or rng.choice(PATTERNS[1:])
    people = population(str(name))
    names = rng.permutation(people.columns.drop("y")).tolist()
    hidden = min(1 + len(names) // 8, 2)
    external_only, trial_only, shared = names[:hidden], names[hidden : 2 * hidden], names[2 * hidden :]
    seen = rng.permutation([*trial_only, *shared]).tolist()
    lean = rng.choice([-1, 1]) * _score(people[rng.choice(shared)])
    pool = np.flatnonzero(rng.random(len(people)) < expit(lean))
    drawn = rng.choice(pool, design.size, replace=False)
    others = np.setdiff1d(np.arange(len(people)), drawn)

    tau, untreated = np.full(len(people), EFFECT), people["y"].to_numpy()
    if pattern != "constant":
        shape = _shape(str(pattern), people, seen, others, rng)
        tau += EFFECT * (shape - shape[pool].mean()) / shape[pool].std()
    treated = untreated + tau
    if design.binary:
        risk, chance = _risk_of_event(str(name)), rng.random(len(people))
        tau = np.clip(tau * np.sqrt(risk.mean() * (1 - risk.mean())), -risk, 1 - risk)
        untreated, treated = (chance < risk) * 1.0, (chance < risk + tau) * 1.0
    everyone = people.assign(tau=tau, tau_full=tau)

    unit = _clusters(untreated[drawn], design.clusters, rng) if design.clusters else np.arange(design.size)
    arm = (rng.permutation(unit.max() + 1) < PROPENSITY * (unit.max() + 1))[unit]
    trial = everyone.iloc[drawn].assign(a=arm * 1, y=np.where(arm, treated[drawn], untreated[drawn]), cluster=unit)

    if design.external == "shifted":  # people from the other end, whose outcome follows two covariates differently
        others = others[rng.random(len(others)) < expit(-lean[others])]
        drift = sum(rng.choice([-0.4, 0.4]) * _score(people[name]) for name in shared[:2])
        untreated = (
            (rng.random(len(people)) < expit(np.log(risk / (1 - risk)) + 2 * drift)) * 1.0
            if design.binary
            else untreated + drift
        )
    others = rng.permutation(others)[:_MOST_EXTERNAL]
    arm = np.zeros(len(others), bool)
    if design.external == "confounded":  # those who would do worse are treated more often
        arm = rng.random(len(others)) < expit(-0.5 - 0.5 * _standard(untreated[others]))
    outcome = np.where(arm, treated[others], untreated[others])
    outcome = outcome if design.binary else 0.5 + rng.uniform(0.7, 1.4) * outcome
    external = people.iloc[others][[*shared, *external_only]].assign(
        a=arm * 1, y=rng.permutation(outcome) if design.external == "shuffled" else outcome
    )
    return SimulatedStudy(
        trial.drop(columns=external_only).reset_index(drop=True),
        external.reset_index(drop=True),
        trial_only,
        shared,
        external_only,
        lambda size: everyone.iloc[pool],
        modifiers=seen[:3],
        subgroups=seen[:2],
        cluster="cluster" if design.clusters else None,
    )
