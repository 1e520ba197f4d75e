rule publish_results:
    """Pass the gates, and put every file in its place, or none."""
    input:
        **inputs(STAGES[PUBLISH]),
        plan=rules.plan_run.output,
    output:
        listing=f"{WORK}/{STAGES[PUBLISH].folder}/listing.json",
        appendices=report(
            directory(f"{WORK}/appendices"),
            patterns=["{name}.html", "{name}.pdf", "{name}.xlsx"],
            category="Appendices",
        ),
    log:
        f"{WORK}/logs/publish_results.log",
    localrule: True
    params:
        job=arguments(STAGES[PUBLISH]),
    shell:
        script("run_stage")


# The rules below name the published files, so that they can be asked for and built upon. They have no command:
# Snakemake removes a command's outputs before it starts and after it fails, and the last publication must outlive both.


rule tables:
    """The result tables, which are private."""
    input:
        rules.publish_results.output.listing,
    output:
        f"{RESULTS}/tables/design_factors.csv",
        f"{RESULTS}/tables/gvf.csv",
        f"{RESULTS}/tables/refined_factors.csv",
        f"{RESULTS}/tables/refined_shapes.csv",
        f"{RESULTS}/tables/item_spread.csv",
        f"{RESULTS}/tables/validation.csv",
        f"{RESULTS}/tables/validation_points.csv",
        f"{RESULTS}/tables/estimates.csv",
        f"{RESULTS}/tables/state_estimates.csv",
        f"{RESULTS}/tables/comparison.csv",
        f"{RESULTS}/tables/diagnostics.csv",
        f"{RESULTS}/tables/imputation.csv",
        f"{RESULTS}/tables/domain_labels.csv",
        f"{RESULTS}/tables/states.csv",
        f"{RESULTS}/tables/areas.csv",
        f"{RESULTS}/tables/characteristics.csv",
        f"{RESULTS}/tables/items.csv",
    localrule: True


rule reports:
    """The way into the public folder."""
    input:
        rules.publish_results.output.listing,
    output:
        f"{RESULTS}/reports/index.html",
    localrule: True


rule manifest:
    """What was published, and all that it was made from."""
    input:
        rules.publish_results.output.listing,
    output:
        f"{RESULTS}/manifest.json",
    localrule: True


rule published_file:
    """Any other, such as reports/6.pdf. Which there are depends on the survey."""
    input:
        rules.publish_results.output.listing,
    output:
        f"{RESULTS}/{{file}}",
    wildcard_constraints:
        file=r"(reports|tables|assignment|weights)/.+|review\.html",
    localrule: True
