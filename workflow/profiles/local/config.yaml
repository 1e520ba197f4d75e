# One machine: what `deftly run` does with no profile.
executor: local
