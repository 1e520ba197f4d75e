rule estimate_areas:
    """Estimate every item, and its standard error, in every weighting area."""
    input:
        plan.before("estimate_areas"),
    output:
        plan.receipt("estimate_areas"),
    log:
        "logs/estimate_areas.{shard}.log",
    params:
        job=job("estimate_areas"),
    shell:
        script("estimate_areas")


rule estimate_directly:
    """Make the direct estimates, diagnostics and imputation rates."""
    input:
        plan.before("estimate_directly"),
    output:
        plan.receipt("estimate_directly"),
    log:
        "logs/estimate_directly.{shard}.log",
    params:
        job=job("estimate_directly"),
    shell:
        script("estimate_directly")
