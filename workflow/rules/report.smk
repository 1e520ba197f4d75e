rule render_states:
    """Write each state's appendix."""
    input:
        plan.before("render_states"),
    output:
        plan.receipt("render_states"),
    log:
        "logs/render_states.{shard}.log",
    params:
        job=job("render_states"),
    shell:
        script("render_states")


rule render_index:
    """Write the index, the workbook and the factors in the Bureau's form."""
    input:
        plan.before("render_index"),
    output:
        plan.receipt("render_index"),
    log:
        "logs/render_index.{shard}.log",
    params:
        job=job("render_index"),
    shell:
        script("render_index")
