"""Words that planning, the statistics and the released tables share."""

BASELINE_METHOD = "racer"
WITHOUT_EXTERNAL = (BASELINE_METHOD, "safe_oscar")
"""The methods that can run on the trial alone."""
GROUPS = ("treated", "control", "trial", "external")
