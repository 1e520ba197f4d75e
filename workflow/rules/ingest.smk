rule ingest_files:
    """Read each input file into typed Parquet, apart for each state."""
    output:
        plan.receipt("ingest_files"),
    log:
        "logs/ingest_files.{shard}.log",
    threads: plan.threads("ingest_files")
    params:
        job=job("ingest_files"),
    shell:
        script("ingest_files")
