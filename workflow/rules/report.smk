rule release:
    """Apply disclosure control, and write the tables that may be released."""
    input:
        flow=rules.validate.output.flow,
        quality=rules.impute.output.quality,
        transport=rules.impute.output.transport,
        cate=rules.estimate.output.cate,
        splits=rules.estimate.output.splits,
        weights=rules.estimate.output.weights,
        ate=rules.infer.output.ate,
        widths=rules.infer.output.widths,
        coefficients=rules.infer.output.coefficients,
        subgroups=rules.infer.output.subgroups,
        heterogeneity=rules.infer.output.heterogeneity,
        balance=rules.describe.output.balance,
        overlap=rules.describe.output.overlap,
        outcome=rules.describe.output.outcome,
        evaluation=rules.diagnose.output.evaluation,
        quantiles=rules.diagnose.output.quantiles,
        targeting=rules.diagnose.output.targeting,
        borrowing=rules.diagnose.output.borrowing,
        weighted=rules.diagnose.output.weighted,
        verdicts=each(rules.clean.output.counts, SOURCES),
        bootstrap=rules.summarize_bootstrap.output.ate if STUDY.inference.bootstrap else [],
        scores=rules.score.output.scores if STUDY.inference.score else [],
    output:
        tables=[f"{RESULTS}/summary/{name}.parquet" for name in RELEASED],
        csv=[report(f"{RESULTS}/release/tables/{name}.csv", category="Tables") for name in RELEASED],
        receipt=f"{RESULTS}/receipts/release.parquet",
    log:
        f"{LOGS}/release.log",
    group:
        "finish"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(1000, 4),
        runtime=growing(10, 0.02),
    params:
        request=step("release"),
        runner=runner,
    shell:
        COMMAND


rule figures:
    """Draw the figures, for the report and for a manuscript."""
    input:
        tables=rules.release.output.tables,
        intervals=rules.infer.output.intervals,
    output:
        figures=[
            report(f"{RESULTS}/release/figures/{name}.{kind}", category="Figures")
            for name in FIGURES
            for kind in FIGURE_FORMATS
        ],
        receipt=f"{RESULTS}/receipts/figures.parquet",
    log:
        f"{LOGS}/figures.log",
    group:
        "finish"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(1000, 4),
        runtime=growing(10, 0.02),
    params:
        request=step("figures"),
        runner=runner,
    shell:
        COMMAND


rule report:
    """Write the self-contained report."""
    input:
        tables=rules.release.output.tables,
        figures=[str(path) for path in rules.figures.output.figures if path.endswith(".png")],
    output:
        page=report(f"{RESULTS}/report.html", category="Report"),
        receipt=f"{RESULTS}/receipts/report.parquet",
    log:
        f"{LOGS}/report.log",
    group:
        "finish"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(1000, 4),
        runtime=growing(10, 0.02),
    params:
        request=step("report"),
        runner=runner,
    shell:
        COMMAND


rule manifest:
    """List every file with its hash, and the package versions and seeds."""
    input:
        everything=every_output(),
    output:
        manifest=f"{RESULTS}/manifest.json",
    log:
        f"{LOGS}/manifest.log",
    group:
        "finish"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(1000, 0.2),
        runtime=growing(10, 0.02),
    params:
        request=manifest_request,
        runner=runner,
    shell:
        COMMAND
