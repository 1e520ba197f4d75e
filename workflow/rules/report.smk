rule render_reports:
    """Write each state's appendix, the index and the workbook."""
    input:
        plan.before("render_reports"),
    output:
        plan.receipt("render_reports"),
    log:
        "logs/render_reports.{shard}.log",
    params:
        job=job("render_reports"),
    shell:
        script("render_reports")
