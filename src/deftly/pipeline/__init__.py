"""Running the stages: what must be done, where its results are kept, and how they are published.

Snakemake schedules *jobs*, a few for each rule. A job does its share of the rule's *tasks*: one for each
file, state or characteristic. A task's result is a *piece*: a folder named by the hash of everything that it
was made from, so a piece that exists is never made again. A job's output is the *listing* of its pieces.

Each stage is declared in `stages`, and has a rule of its name. Nothing here imports Snakemake.
"""
