include: "workflow/Snakefile"


rule study:
    """The default target. A Snakefile that only includes another has none."""
    default_target: True
    input:
        default_targets,
