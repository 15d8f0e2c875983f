"""WHO z-scores, measurement cleaning, and interpolation to target ages."""

from mroscar.growth.who import length_for_age_z, weight_for_age_z, weight_for_length_z

__all__ = ["length_for_age_z", "weight_for_age_z", "weight_for_length_z"]
