"""Stage 1: turn the files that people have into typed records, one set of Parquet files for each state."""
