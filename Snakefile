"""Deftly: from survey microdata to design factors and an accuracy appendix for each state.

    snakemake --cores 2 [--configfile CONFIG] [--config results=DIR]

With no configuration, it runs the simulated example.
"""

from deftly.pipeline.prepare import plan_for_snakemake
from deftly.pipeline.rules import RULES

plan = plan_for_snakemake(
    workflow.config_settings.configfiles,
    workflow.config_settings.config,
    workflow.resource_settings.cores,
)


workdir: plan.folder.work


include: "workflow/rules/jobs.smk"
include: "workflow/rules/ingest.smk"
include: "workflow/rules/assign.smk"
include: "workflow/rules/estimate.smk"
include: "workflow/rules/generalize.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/publish.smk"


rule all:
    input:
        plan.receipts(*RULES),
    default_target: True


onsuccess:
    print(f"Report: {plan.folder.index}")
