"""The estimators and their inference, for DataFrames."""

from mroscar.learner.results import CATELearner

__all__ = ["CATELearner"]
