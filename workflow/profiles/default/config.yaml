# Snakemake applies this profile to every run.
# Deftly holds its own lock, which ends with the process, so there is never one to clear by hand.
nolock: true
rerun-incomplete: true
# A receipt's name holds the hash of all that it depends on, so Snakemake's own records are not needed.
drop-metadata: true
rerun-triggers: [mtime]
scheduler: greedy
