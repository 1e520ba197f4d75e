title: IPUMS USA extract
samples:
  persons:
    # usa_00001.xml beside it gives the layout, implied decimals, labels and missing codes.
    # For a hierarchical extract, add format: {record: P, parent: H}.
    files: [usa_00001.dat.gz]
    missing: {POVERTY: [0]}             # replaces the codebook's missing codes for this column
    weight: PERWT
    state: STATEFIP
    area: PUMA
    unit: SERIAL
    design: {method: taylor, strata: STRATA, cluster: CLUSTER, single_cluster: center}
    characteristics:
      relationship: {variable: RELATE}
    estimates:
      poverty_gap: {fgt: POVERTY, line: 100, alpha: 1}
generalize: {reference_rate: 0.01, bands: []}
