"""Intervals for the CATE by OLS of the pseudo-outcome: on prespecified modifiers, or on those a lasso selects."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mroscar.base.arrays import Matrix, Vector
from mroscar.base.errors import InputError, quoted, suggestion
from mroscar.base.seeds import stream
from mroscar.estimation.methods import SEEN
from mroscar.inference.regression import Regression, effective_df, independent_columns, ols
from mroscar.learners.inner_folds import inner_folds
from mroscar.samples.encoding import Feature, by_variable, in_block
from mroscar.samples.matrices import Rows, Trial

INTERCEPT = "(intercept)"
UNITS_PER_COEFFICIENT = 2
POST_LASSO_WARNING = "Post-lasso intervals ignore the selection of their covariates, and are too narrow."


@dataclass(frozen=True)
class Design:
    """An intercept, and some columns of some blocks."""

    blocks: tuple[str, ...]
    columns: list[int]

    def matrix(self, rows: Rows) -> Matrix:
        return np.column_stack([np.ones(len(rows)), rows.matrix(self.blocks)[:, self.columns]])

    def independent(self, rows: Rows) -> "Design":
        """Without the columns that earlier ones determine."""
        return Design(self.blocks, [self.columns[at - 1] for at in independent_columns(self.matrix(rows))[1:]])


@dataclass(frozen=True)
class Modifiers:
    design: Design
    terms: pd.DataFrame
    """A row for each column of the design: `variable`, `level`, `reference` and `scale`."""
    notes: list[str]


def chosen_variables(features: Sequence[Feature], names: Sequence[str] | None) -> dict[str, list[int]]:
    """Positions among the trial's own features."""
    known = by_variable(in_block(features, *SEEN))
    for name in names or ():
        if name not in known:
            raise InputError(f'"{name}" is not a shared or trial-only covariate.{suggestion(name, list(known))}')
    return {name: positions for name, positions in known.items() if names is None or name in names}


def modifiers_of(trial: Trial, rows: Rows, features: Sequence[Feature], names: Sequence[str] | None) -> Modifiers:
    """Each category is compared with its commonest level."""
    seen, x = in_block(features, *SEEN), rows.matrix(SEEN)
    columns, references = [], {}
    for name, positions in chosen_variables(features, names).items():
        if seen[positions[0]].kind == "level":
            commonest = positions.pop(int(x[:, positions].sum(axis=0).argmax()))
            references[name] = seen[commonest].level
        columns += [at for at in positions if np.ptp(x[:, at]) > 0]
    design = Design(SEEN, columns).independent(rows)
    units, kind = len(np.unique(trial.units)), "people" if trial.cluster is None else "clusters"
    if (needed := UNITS_PER_COEFFICIENT * (len(design.columns) + 1)) > units:
        raise InputError(
            f"More modifiers than the trial can support: their {len(design.columns)} columns need at least "
            f"{needed} {kind}, and it has {units}. Choose fewer with the setting `modifiers`."
        )
    aliased = list(dict.fromkeys(seen[at].variable for at in columns if at not in design.columns))
    terms: list[tuple] = [(INTERCEPT, None, None, 1.0)]
    for at in design.columns:
        scale = float(x[:, at].std(ddof=1) if len(np.unique(x[:, at])) > 2 else np.ptp(x[:, at]))
        terms.append((seen[at].variable, seen[at].level, references.get(seen[at].variable), scale))
    return Modifiers(
        design,
        pd.DataFrame(terms, columns=["variable", "level", "reference", "scale"]).astype(
            {"level": "str", "reference": "str"}
        ),
        [f"Collinear with other modifiers, so left out of the projection in whole or part: {quoted(aliased)}."]
        * bool(aliased),
    )


def selected_by_lasso(trial: Trial, rows: Rows, blocks: tuple[str, ...], psi: Vector, seed: int) -> Design:
    """The columns that a lasso of ψ keeps: the strongest of them, if they are more than the trial supports."""
    from mroscar.learners.lasso import lasso_cv  # scikit-learn is slow to import

    x = rows.matrix(blocks)
    slopes = lasso_cv(x, psi[:, None], inner_folds(trial.units, stream(seed, "post lasso")))[0].coefficients
    strength = np.round(np.abs(slopes) * x.std(axis=0) / psi.std(), 8)
    most = len(np.unique(trial.units)) // UNITS_PER_COEFFICIENT - 1
    strongest = np.argsort(-strength, kind="stable")[: min(np.count_nonzero(strength), most)]
    return Design(blocks, sorted(strongest.tolist())).independent(rows)


@dataclass(frozen=True)
class Projection:
    design: Design
    regression: Regression
    trial: Trial
    matrix: Matrix
    """The design at the trial's rows."""

    def intervals(self, rows: Rows, level: float, band: bool = True) -> pd.DataFrame:
        """A band fails wherever an error happens to be too small, so it allows for the noise in each."""
        people = self.design.matrix(rows)
        row_df = effective_df(self.matrix, people, self.trial.cluster) if band else None
        basis = np.linalg.qr(self.matrix).R  # in it, the simulated critical value does not depend on the units
        table = self.regression.transformed(basis).table(level, np.linalg.solve(basis.T, people.T).T, band, row_df)
        return table.clip(-self.trial.largest_effect, self.trial.largest_effect).assign(se=table["se"])


def project(design: Design, trial: Trial, rows: Rows, psi: Vector) -> Projection:
    matrix = design.matrix(rows)
    return Projection(design, ols(matrix, psi, trial.cluster, trial.binary), trial, matrix)


def coefficients(modifiers: Modifiers, projection: Projection, level: float) -> pd.DataFrame:
    return pd.concat([modifiers.terms, projection.regression.table(level)], axis=1)


def check_levels_seen(new: Rows, trial_rows: Rows, features: Sequence[Feature], names: Sequence[str] | None) -> None:
    """A level that only the external data have would be given the reference level's interval."""
    seen = in_block(features, *SEEN)
    unseen = new.matrix(SEEN).max(axis=0, initial=0) > trial_rows.matrix(SEEN).max(axis=0)
    variables = chosen_variables(features, names).items()
    if found := [name for name, positions in variables if any(unseen[at] and seen[at].level for at in positions)]:
        raise InputError(f"There is no interval for a label that no trial participant has, in {quoted(found)}.")


def interval_widths(intervals: pd.DataFrame) -> dict[str, float]:
    """The paper's table. Its radius is a quarter of the squared width."""
    width = intervals["upper"] - intervals["lower"]
    return {
        "mean_width": width.mean(),
        "median_width": width.median(),
        "lower_quartile": width.quantile(0.25),
        "upper_quartile": width.quantile(0.75),
        "mean_radius": (width**2 / 4).mean(),
    }
