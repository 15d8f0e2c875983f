rule replicate:
    """Simulate and score some replicates of one setting."""
    output:
        scores=f"{SIMULATIONS}/replicates/{{target}}/{{setting}}/{{first}}-{{last}}.parquet",
    log:
        f"{SIMULATIONS}/logs/{{target}}_{{setting}}_{{first}}-{{last}}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(1500, 0),
        runtime=replicate_minutes,
    params:
        request=replicate_request,
        runner=runner,
    shell:
        COMMAND


rule summarize_replicates:
    """Average a target's replicates."""
    input:
        scores=lambda wildcards: replicate_files(wildcards.target),
    output:
        summary=f"{SIMULATIONS}/summary/{{target}}.parquet",
    log:
        f"{SIMULATIONS}/logs/summarize_{{target}}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(1000, 4),
        runtime=growing(10, 0.02),
    params:
        request=lambda wildcards: request("summarize_replicates", wildcards, {}),
        runner=runner,
    shell:
        COMMAND


rule simulations:
    """The paper's simulation studies: their figures, and a verdict on each claim."""
    input:
        summary=f"{SIMULATIONS}/summary/simulations.parquet",
        scores=lambda wildcards: replicate_files("simulations"),
    output:
        page=f"{SIMULATIONS}/report.html",
        claims=f"{SIMULATIONS}/summary/claims.parquet",
        figures=[f"{SIMULATIONS}/figures/{name}.{kind}" for name in SIMULATION_FIGURES for kind in FIGURE_FORMATS],
    log:
        f"{SIMULATIONS}/logs/simulations.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(1000, 4),
        runtime=growing(10, 0.02),
    params:
        request=lambda wildcards: request("simulations", {}, {"studies": setting_keys("simulations")}),
        runner=runner,
    shell:
        COMMAND


rule validation:
    """The accuracy of safe_oscar, the coverage of intervals and the size of tests."""
    input:
        accuracy=f"{SIMULATIONS}/summary/accuracy.parquet",
        coverage=f"{SIMULATIONS}/summary/coverage.parquet",
    output:
        page=f"{SIMULATIONS}/validation.html",
    log:
        f"{SIMULATIONS}/logs/validation.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(1000, 4),
        runtime=growing(10, 0.02),
    params:
        request=lambda wildcards: request("validation", {}, {"studies": setting_keys("accuracy", "coverage")}),
        runner=runner,
    shell:
        COMMAND


rule simulate_trials:
    """Simulate trials of one size from an EHR table."""
    input:
        raw=lambda wildcards: [ancient(path) for path in planning().table.paths()],
    output:
        trials=f"{PLANNING}/trials_{{size}}.parquet",
    log:
        f"{PLANNING}/logs/trials_{{size}}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(1500, 12),
        runtime=growing(120, 0.5),
    params:
        request=trials_request,
        runner=runner,
    shell:
        COMMAND


rule summarize_planning:
    """Expected interval width and power, with and without borrowing."""
    input:
        trials=lambda wildcards: expand(rules.simulate_trials.output.trials, size=planning().sizes, **wildcards),
    output:
        summary=f"{PLANNING}/summary.parquet",
        page=f"{PLANNING}/report.html",
    log:
        f"{PLANNING}/logs/summarize.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(1000, 4),
        runtime=growing(10, 0.02),
    params:
        request=lambda wildcards: request("planning", wildcards, planning().model_dump(exclude={"table"})),
        runner=runner,
    shell:
        COMMAND


rule planning:
    """What to expect of a trial that has not yet been run."""
    input:
        planning_page,
