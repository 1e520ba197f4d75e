title: Health survey
samples:
  persons:
    files: [survey.dta]                 # or .sav, .sas7bdat, .xpt, .xlsx; labels come with the file
    weight: finalwgt
    design: {method: taylor, strata: strata, cluster: psu}
    estimates:
      pressure: {regression: bpsystol, predictors: [age, sex == 2]}
      median_weight: {quantile: weight, p: 0.5, by: [sex]}
    compare:                            # deftly estimate CONFIG --table comparison
      ignoring_clusters: {method: robust}
      bootstrap: {method: bootstrap, strata: strata, cluster: psu}
    diagnostics:                        # deftly estimate CONFIG --table diagnostics
      pressure: {variable: bpsystol, by: [rural]}
