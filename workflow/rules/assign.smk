rule assign_groups:
    """Order each state's records by area, and deal their units into groups."""
    input:
        plan.before("assign_groups"),
    output:
        plan.receipt("assign_groups"),
    log:
        "logs/assign_groups.{shard}.log",
    params:
        job=job("assign_groups"),
    shell:
        script("assign_groups")
