use rule _job as replicate with:
    """Simulate and score some replicates of one setting."""
    output:
        scores=f"{SIMULATIONS}/replicates/{{target}}/{{setting}}/{{first}}-{{last}}.parquet",
    log:
        f"{SIMULATIONS}/logs/{{target}}_{{setting}}_{{first}}-{{last}}.log",
    resources:
        mem_mb=growing(1500, 0),
        runtime=replicate_minutes,
    params:
        request=step("replicate"),


use rule _job as summarize_replicates with:
    """Average a target's replicates."""
    input:
        scores=lambda wildcards: replicate_files(wildcards.target),
    output:
        summary=f"{SIMULATIONS}/summary/{{target}}.parquet",
    log:
        f"{SIMULATIONS}/logs/summarize_{{target}}.log",
    params:
        request=step("summarize_replicates"),


use rule _job as simulations with:
    """The paper's simulation studies: their figures, and a verdict on each claim."""
    input:
        summary=f"{SIMULATIONS}/summary/simulations.parquet",
        scores=lambda wildcards: replicate_files("simulations"),
    output:
        page=f"{SIMULATIONS}/report.html",
        claims=f"{SIMULATIONS}/summary/claims.parquet",
        figures=[f"{SIMULATIONS}/figures/{name}.{kind}" for name in SIMULATION_FIGURES for kind in FIGURE_FORMATS],
        receipt=f"{SIMULATIONS}/receipts/simulations.parquet",
    log:
        f"{SIMULATIONS}/logs/simulations.log",
    params:
        request=step("simulations_page"),


use rule _job as validation with:
    """The accuracy of safe_oscar, the coverage of intervals and the size of tests."""
    input:
        accuracy=f"{SIMULATIONS}/summary/accuracy.parquet",
        coverage=f"{SIMULATIONS}/summary/coverage.parquet",
    output:
        page=f"{SIMULATIONS}/validation.html",
        receipt=f"{SIMULATIONS}/receipts/validation.parquet",
    log:
        f"{SIMULATIONS}/logs/validation.log",
    params:
        request=step("validation_page"),


use rule _job as planted with:
    """The same, on trials planted in real populations. It needs the extra `planted`."""
    input:
        accuracy=f"{SIMULATIONS}/summary/planted_accuracy.parquet",
        coverage=f"{SIMULATIONS}/summary/planted_coverage.parquet",
    output:
        page=f"{SIMULATIONS}/planted.html",
        receipt=f"{SIMULATIONS}/receipts/planted.parquet",
    log:
        f"{SIMULATIONS}/logs/planted.log",
    params:
        request=step("validation_page"),


use rule _job as simulate_trials with:
    """Simulate trials of one size from an EHR table."""
    input:
        raw=raw("simulate_trials"),
    output:
        trials=f"{PLANNING}/trials_{{size}}.parquet",
    log:
        f"{PLANNING}/logs/trials_{{size}}.log",
    resources:
        **needs(memory=(1500, 12), minutes=(120, 0.5)),
    params:
        request=step("simulate_trials"),


use rule _job as summarize_planning with:
    """Expected interval width and power, with and without borrowing."""
    input:
        trials=lambda wildcards: expand(f"{PLANNING}/trials_{{size}}.parquet", size=planning().sizes, **wildcards),
    output:
        summary=f"{PLANNING}/summary.parquet",
        page=f"{PLANNING}/report.html",
        receipt=f"{PLANNING}/receipt.parquet",
    log:
        f"{PLANNING}/logs/summarize.log",
    params:
        request=step("planning_page"),


rule planning:
    """What to expect of a trial that has not yet been run."""
    input:
        planning_page,
