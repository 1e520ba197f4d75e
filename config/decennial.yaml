title: Census 2000 public use sample
samples:
  persons:
    files: &files [pums.txt.gz]
    # The layout has a row for each field: record, name, start, end, and optionally label and decimals.
    format: {layout: layout.csv, record: P, parent: H}
    weight: PWEIGHT
    expected_population: 628493         # a wrong layout or a missing file is then refused
    state: STATE
    unit: SERIALNO
    design: &design {method: ratio_random_groups, groups: 100, group_column: SUBSAMPL}
    characteristics:
      race: {label: Race, variable: RACE1}
  housing:                              # a sample of its own, so that vacant units are counted
    files: *files
    format: {layout: layout.csv, record: H}
    weight: HWEIGHT
    state: STATE
    unit: SERIALNO
    design: *design
    characteristics:
      tenure: {label: Tenure, variable: TENURE, universe: TENURE > 0}
generalize: {reference_rate: 0.01, bands: []}
