"""One replicate of one setting: each method's error, or the coverage of its intervals and the size of its tests."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from mroscar.base.arrays import Vector
from mroscar.base.seeds import stream
from mroscar.estimation.final import held_out_effects
from mroscar.estimation.methods import METHODS, SEEN
from mroscar.estimation.options import Options
from mroscar.inference import projection
from mroscar.inference.heterogeneity import Evaluation, heterogeneity_test
from mroscar.inference.regression import mean
from mroscar.inference.subgroups import subgroups_of
from mroscar.samples.encoding import EXTERNAL_ONLY, IMPUTED, in_block
from mroscar.samples.matrices import encode_rows
from mroscar.simulation.curved import curved_study
from mroscar.simulation.greenlight import greenlight_study
from mroscar.simulation.paper import paper_study
from mroscar.simulation.planted import planted_study
from mroscar.simulation.replicate import Fitted, SimulatedStudy, fit_methods
from mroscar.study.designs import CurvedDesign, GreenlightDesign, PaperDesign, PlantedDesign, design_of

Score = tuple[str, str, float]
"""The method, the metric and its value."""
LEVEL = 0.95
_POPULATION = 20_000  # people from whom the true averages and projections are worked out
_GENERATORS: dict[type, Callable[..., SimulatedStudy]] = {
    PaperDesign: paper_study,
    GreenlightDesign: greenlight_study,
    CurvedDesign: curved_study,
    PlantedDesign: planted_study,
}


def simulate(key: str, replicate: int, seed: int) -> SimulatedStudy:
    """The data depend on these three alone, and so not on how replicates are split into jobs."""
    design = design_of(key)
    return _GENERATORS[type(design)](design, stream(seed, design.seed_key(), replicate))


def score_replicate(target: str, key: str, replicate: int, methods: Sequence[str], options: Options) -> list[Score]:
    study = simulate(key, replicate, options.seed)
    fitted = fit_methods(
        study, methods, replace(options, seed=int(stream(options.seed, "fit", replicate).integers(2**32)))
    )
    if target != "coverage":
        return list(errors(study, fitted))
    return list(tests(study, fitted) if np.ptp(study.trial["tau"]) == 0 else coverage(study, fitted))


def rmse(estimate: Vector, truth: Vector) -> float:
    return float(np.sqrt(np.mean((estimate - truth) ** 2)))


def errors(study: SimulatedStudy, fitted: Fitted) -> Iterator[Score]:
    stages = fitted.stages
    for method, effects in stages.effects().items():
        effect = stages.trial.in_table_order(effects.mean(axis=0))
        yield method, "rmse", rmse(effect, study.trial["tau"].to_numpy())
        yield method, "rmse_full", rmse(effect, study.trial["tau_full"].to_numpy())
    if study.imputation_risk is not None and IMPUTED in stages.rows.blocks:
        misses = stages.rows.blocks[EXTERNAL_ONLY] - stages.rows.blocks[IMPUTED]
        yield "mr_oscar", "imputation_risk", float((misses**2).sum(axis=1).mean())
        yield "mr_oscar", "imputation_risk_closed_form", study.imputation_risk


def _covered(table: pd.DataFrame, truth: Vector, prefix: str = "") -> Vector:
    return ((table[f"{prefix}lower"] <= truth) & (truth <= table[f"{prefix}upper"])).to_numpy()


def _subgroup_truths(terms: pd.DataFrame, trial: pd.DataFrame, population: pd.DataFrame) -> Vector:
    def members(variable: str, level: str) -> pd.Series:
        if level[0] in "≤>":
            return (population[variable] <= trial[variable].median()) == (level[0] == "≤")
        return population[variable].astype("str") == level

    return np.array([population["tau"][members(row.variable, row.level)].mean() for row in terms.itertuples()])


def coverage(study: SimulatedStudy, fitted: Fitted) -> Iterator[Score]:
    """Pointwise metrics are the share of a study's intervals that cover; bands count only if all of it does."""
    trial, rows, features = fitted.stages.trial, fitted.stages.rows, fitted.features
    population = study.population(_POPULATION)
    everyone, tau = encode_rows(population, in_block(features, *SEEN)), population["tau"].to_numpy()
    chosen, every = (projection.modifiers_of(trial, rows, features, names).design for names in (study.modifiers, None))
    slopes = np.linalg.lstsq(chosen.matrix(everyone), tau)[0]
    subgroups = subgroups_of(trial, rows, features, study.subgroups)
    own_tau = study.trial["tau"].to_numpy()[trial.place]
    for method, final in fitted.stages.finals.items():
        psi = final.pseudo_outcomes.mean(axis=0)
        ate, fit = mean(psi, None, LEVEL), projection.project(chosen, trial, rows, psi)
        yield method, "ate", float(ate.lower <= tau.mean() <= ate.upper)
        for name, table, truth in (
            (
                "subgroups",
                subgroups.effects(trial, psi, LEVEL),
                _subgroup_truths(subgroups.terms, study.trial, population),
            ),
            ("coefficients", fit.regression.table(LEVEL), slopes),
            ("projection", fit.intervals(rows, LEVEL), chosen.matrix(rows) @ slopes),
        ):
            yield method, name, float(_covered(table, truth).mean())
            yield method, f"{name}_band", float(_covered(table, truth, "band_").all())
        # In both designs the CATE is linear in the trial's covariates, so these two aim at the CATE itself.
        selected = projection.selected_by_lasso(trial, rows, METHODS[method].final_blocks, psi, fitted.options.seed)
        for name, design in (("every_modifier", every), ("post_lasso", selected)):
            intervals = projection.project(design, trial, rows, psi).intervals(rows, LEVEL, band=False)
            yield method, name, float(_covered(intervals, own_tau).mean())


def tests(study: SimulatedStudy, fitted: Fitted) -> Iterator[Score]:
    """Whether each test rejects at the 5% level."""
    stages, trial, rows = fitted.stages, fitted.stages.trial, fitted.stages.rows
    designs = {
        name: projection.modifiers_of(trial, rows, fitted.features, names).design.matrix(rows)
        for name, names in (("heterogeneity", study.modifiers), ("heterogeneity_every_modifier", None))
    }
    for method, final in stages.finals.items():
        psi = final.pseudo_outcomes.mean(axis=0)
        evaluation = Evaluation(psi, held_out_effects(final, trial, rows, stages.means, stages.folds), None, -1, LEVEL)
        p_values = {name: heterogeneity_test(design, psi, trial).p_value for name, design in designs.items()}
        p_values |= {
            "calibration": evaluation.calibration().p_value,
            "gap": evaluation.gap(4).p_value,
            "rate": evaluation.rate().p_value,
        }
        yield from ((method, name, float(p < 1 - LEVEL)) for name, p in p_values.items())
