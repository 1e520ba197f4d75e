rule publish_results:
    """Pass the gates, put the files in place, and write the manifest."""
    input:
        plan.before("publish_results"),
    output:
        plan.receipt("publish_results"),
    log:
        "logs/publish_results.{shard}.log",
    localrule: True
    params:
        job=job("publish_results"),
    shell:
        script("publish_results")
