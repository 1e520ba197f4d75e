rule generalize_factors:
    """Average design factors, fit variance functions and refined factors, and test them all on held-out areas."""
    input:
        plan.before("generalize_factors"),
    output:
        plan.receipt("generalize_factors"),
    log:
        "logs/generalize_factors.{shard}.log",
    params:
        job=job("generalize_factors"),
    shell:
        script("generalize_factors")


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
