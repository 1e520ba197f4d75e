"""Deftly: from survey microdata to design factors, tables and an accuracy appendix for each state.

    snakemake --cores 2 [--configfile CONFIG] [--config results=DIR] [results/reports/index.html]

With no configuration, it runs the simulated example. docs/snakemake.md shows how to use it as a module.
"""

from deftly.pipeline.entry import enter

survey = enter(workflow, config)

RESULTS = survey.results
WORK = f"{RESULTS}/.deftly"


include: "workflow/rules/stages.smk"
include: "workflow/rules/publish.smk"


rule all:
    input:
        f"{RESULTS}/reports/index.html",
        f"{RESULTS}/tables/design_factors.csv",
        f"{RESULTS}/manifest.json",
        rules.publish_results.output.listing,
    default_target: survey.is_default


onsuccess:
    print(f"Report: {survey.folder.index}")
