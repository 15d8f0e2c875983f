"""Words that planning, the statistics and the released tables share."""

BASELINE_METHOD = "racer"
GROUPS = ("treated", "control", "trial", "external")
