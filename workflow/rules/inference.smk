rule infer:
    """The average effect, and intervals for the CATE, its coefficients and subgroups."""
    input:
        trial=rules.validate.output.trial,
        features=rules.validate.output.features,
        imputed=rules.impute.output.imputed,
        held_out=rules.estimate.output.held_out,
    output:
        ate=f"{RESULTS}/estimates/ate.parquet",
        intervals=f"{RESULTS}/estimates/intervals.parquet",
        widths=f"{RESULTS}/estimates/widths.parquet",
        coefficients=f"{RESULTS}/estimates/coefficients.parquet",
        subgroups=f"{RESULTS}/estimates/subgroups.parquet",
        heterogeneity=f"{RESULTS}/estimates/heterogeneity.parquet",
    log:
        f"{LOGS}/infer.log",
    group:
        "finish"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(1000, 4),
        runtime=growing(10, 0.02),
    params:
        request=step("infer"),
        runner=runner,
    shell:
        COMMAND


rule describe:
    """Balance between the arms, and overlap between the sources."""
    input:
        trial=rules.validate.output.trial,
        external=rules.validate.output.external,
        features=rules.validate.output.features,
    output:
        balance=f"{RESULTS}/diagnostics/balance.parquet",
        overlap=f"{RESULTS}/diagnostics/overlap.parquet",
        outcome=f"{RESULTS}/diagnostics/outcome.parquet",
    log:
        f"{LOGS}/describe.log",
    group:
        "prepare"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(1000, 12),
        runtime=growing(10, 0.02),
    params:
        request=step("describe"),
        runner=runner,
    shell:
        COMMAND


rule negative_control:
    """Refit the borrowing methods on shuffled external outcomes."""
    input:
        trial=rules.validate.output.trial,
        external=rules.validate.output.external,
        features=rules.validate.output.features,
        imputed=rules.impute.output.imputed,
    output:
        control=f"{RESULTS}/diagnostics/negative_control.parquet",
    log:
        f"{LOGS}/negative_control.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(1000, 12),
        runtime=growing(60, 0.5),
    params:
        request=step("negative_control"),
        runner=runner,
    shell:
        COMMAND


rule diagnose:
    """Evaluate the held-out CATEs, the borrowing, and the missing outcomes."""
    input:
        trial=rules.validate.output.trial,
        features=rules.validate.output.features,
        held_out=rules.estimate.output.held_out,
        control=rules.negative_control.output.control,
    output:
        evaluation=f"{RESULTS}/diagnostics/evaluation.parquet",
        quantiles=f"{RESULTS}/diagnostics/quantiles.parquet",
        targeting=f"{RESULTS}/diagnostics/targeting.parquet",
        borrowing=f"{RESULTS}/diagnostics/borrowing.parquet",
        weighted=f"{RESULTS}/diagnostics/weighted.parquet",
    log:
        f"{LOGS}/diagnose.log",
    group:
        "finish"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(1000, 4),
        runtime=growing(10, 0.02),
    params:
        request=step("diagnose"),
        runner=runner,
    shell:
        COMMAND


rule bootstrap:
    """Refit every trial stage on some bootstrap samples."""
    input:
        trial=rules.validate.output.trial,
        features=rules.validate.output.features,
        imputed=rules.impute.output.imputed,
        offsets=rules.fit_external.output.offsets,
    output:
        replicates=f"{RESULTS}/bootstrap/replicates_{{first}}-{{last}}.parquet",
    log:
        f"{LOGS}/bootstrap_{{first}}-{{last}}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(1000, 50),
        runtime=growing(120, 10),
    params:
        request=step("bootstrap"),
        runner=runner,
    shell:
        COMMAND


rule summarize_bootstrap:
    """Percentile intervals from the replicates."""
    input:
        replicates=bootstrap_jobs(),
        cate=rules.estimate.output.cate,
        ate=rules.infer.output.ate,
    output:
        ate=f"{RESULTS}/estimates/bootstrap_ate.parquet",
        cate=f"{RESULTS}/estimates/bootstrap_cate.parquet",
    log:
        f"{LOGS}/summarize_bootstrap.log",
    group:
        "finish"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(1000, 4),
        runtime=growing(10, 0.02),
    params:
        request=step("summarize_bootstrap"),
        runner=runner,
    shell:
        COMMAND


rule score:
    """Estimate the effect for new people or profiles."""
    input:
        raw=raw("score"),
        trial=rules.validate.output.trial,
        external=rules.validate.output.external,
        features=rules.validate.output.features,
    output:
        scores=f"{RESULTS}/estimates/scores.parquet",
    log:
        f"{LOGS}/score.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(1000, 12),
        runtime=growing(60, 1),
    params:
        request=step("score"),
        runner=runner,
    shell:
        COMMAND
