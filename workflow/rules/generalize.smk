rule average_factors:
    """Average design factors by state, characteristic and band."""
    input:
        plan.before("average_factors"),
    output:
        plan.receipt("average_factors"),
    log:
        "logs/average_factors.{shard}.log",
    params:
        job=job("average_factors"),
    shell:
        script("average_factors")


rule fit_models:
    """Fit variance functions and refined factors."""
    input:
        plan.before("fit_models"),
    output:
        plan.receipt("fit_models"),
    log:
        "logs/fit_models.{shard}.log",
    params:
        job=job("fit_models"),
    shell:
        script("fit_models")


rule validate_models:
    """Test every model on areas that it has not seen."""
    input:
        plan.before("validate_models"),
    output:
        plan.receipt("validate_models"),
    log:
        "logs/validate_models.{shard}.log",
    params:
        job=job("validate_models"),
    shell:
        script("validate_models")


rule gather_tables:
    """Put the rows of all states and characteristics together as CSV tables."""
    input:
        plan.before("gather_tables"),
    output:
        plan.receipt("gather_tables"),
    log:
        "logs/gather_tables.{shard}.log",
    params:
        job=job("gather_tables"),
    shell:
        script("gather_tables")
