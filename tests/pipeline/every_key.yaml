# Every key of the reference, on the simulated files that test_every_key.py writes.
seed: 7
level: 0.95
zeros: acs
title: Every key
simulated: true
acknowledge: [known]
reliability:
  preset: statcan
  description: The office adds a rule of its own.
  conditions: [{when: records < 5, verdict: suppress, reason: It rests on too few records.}]
generalize:
  {reference_rate: 1/5, factors_from: totals, bands: [20], average: pooled, trim: 0.1, empty_bands: borrow,
   thin_areas: 2, gvf_constrained: true, min_records: 5, disagreement: 2}
report:
  title: How accurate
  publisher: The office
  appendix: D
  paper: a4
  formats: [html, pdf, xlsx, csv]
  states: [16]
  state_names: {6: East, 16: West}
  sections: [introduction, sample_design, weighting, sampling_error, using_the_tables, tables]
  passages:
    - {section: introduction, text: Our own words., states: [16], replace: true}
    - {section: weighting, file: passage.md}
  templates: templates
  fonts: [fonts]
  rounding: {factors: 2, percentages: 2, totals: 1}
  min_records: 3
  max_dominance: 0.6
  date: 2026-03-31
  year: 2025
  period: 1-Year
release:
  dated: true
  gates:
    min_factor: 0
    max_factor: 50
    max_change: 0.5
    cautions: false
    control_totals: [{sample: census, state: 16, characteristic: sex, item: 1, total: 1000, tolerance: 0.9}]
    reliable:
      - {sample: persons, estimate: mean, states: [all], worst: caution, max_share: 0.5}
      - {sample: persons, table: counts, levels: [state], lines: [total]}
samples:
  persons:
    files: [persons.zip]
    format:
      {delimiter: ";", decimal: ",", encoding: cp1250, header_line: 2, rename: {GENDER: SEX}, members: "*.txt"}
    codebooks: []
    join: [{files: [homes.xlsx], format: {sheet: Homes}, codebooks: [], key: {HH: HOME}, required: true}]
    missing: {INCOME: [-1]}
    expected_codes: {RACE: [1..3]}
    substrings: {HALF: {column: CODE, start: 2, end: 2}}
    derived: {THOUSANDS: INCOME / 1000}
    keep: AGE > 0
    period: WAVE
    periods: [spring, autumn, winter]
    imputations: {SCORE: [SCORE1, SCORE2]}
    label: People
    weight: W
    weight_scale: 1/2
    state: ST
    area: AREA
    unit: HH
    design: {method: sdr, order: [HH], replicates: 12, center: mean, empty_replicates: rescale}
    reliability: nchs
    cautions: {known: The file is simulated.}
    acknowledge: [known]
    characteristics:
      sex: {label: Sex, variable: SEX, labels: {1: Male, 2: Female}, max_items: 5}
      age: {variable: AGE, breaks: [40], universe: AGE > 5, fixed_factor: 1.2}
      rooms: {items: {few: ROOMS < 4, many: ROOMS >= 4}}
    compare: {linear: taylor, groups: {groups: 5, fixed_sizes: true}}
    diagnostics: {income: {variable: INCOME, cluster: HH, cluster_size: 3, where: AGE > 15, by: [SEX]}}
    allocation_flags: {Income: {flag: IMPUTED, universe: AGE > 15}}
    estimates:
      association: {association: [SEX, RACE]}
      geometric: {geometric_mean: INCOME}
      gini: {gini: INCOME}
      theil: {theil: INCOME}
      share_ratio: {share_ratio: INCOME}
      regression: {regression: INCOME, predictors: [AGE], intercept: false}
      logistic: {logistic: INCOME < 20000, predictors: [AGE]}
      mean: {mean: THOUSANDS, units: thousand dollars, label: Mean income, level: 0.8}
      old: {mean: THOUSANDS, where: AGE > 50}
      score: {mean: SCORE, by: [HALF]}
      rate:
        proportion: INCOME < 20000
        per: 1000
        standardize: {by: AGE, breaks: [40], population: {"<40": 3, ">=40": 2}}
      median: {median: AGE, interpolate: true}
      quantile: {quantile: INCOME, p: 0.4}
      gap: {fgt: INCOME, line: 0.9 * quantile, alpha: 1}
      correlation: {correlation: [INCOME, AGE]}
      total: {total: INCOME}
      ratio: {ratio: [INCOME, ROOMS]}
      difference: {difference: [old, mean]}
      quotient: {quotient: [old, mean]}
      change: {change: mean, lag: 2, relative: true}
      average: {average: mean, span: 2}
    tables:
      counts:
        {title: Sex by rooms, lines: [sex, rooms], universe: AGE > 15, universe_label: Adults, percent_of: parent,
         places: [all, state, area, HALF], across_states: [HALF], replicates: true, min_records: 2}
      slopes: {lines: [sex], places: [state], measure: {regression: INCOME, predictors: [AGE], term: intercept}}
      growth: {lines: [sex], places: [state], measure: {change: total}}
  census:
    files: [plain.csv]
    weight: W
    state: ST
    area: AREA
    unit: HH
    counts: {file: counts.csv, count: PEOPLE}
    expected_population: 4000
    population_tolerance: 0.9
    design: {method: random_groups, groups: 5, group_column: HH, as_printed: true, fpc: false}
    characteristics: &sex {sex: {variable: SEX}}
    estimates: &mean {mean: {mean: INCOME}}
    tables: {census: &table {lines: [sex]}}
    weighting:
      - nonresponse: {responded: STATUS == 1, eligible: STATUS != 3, unknown: STATUS == 4, classes: [ST]}
      - trim: {max: 14, min: 2, classes: [ST]}
      - calibrate:
          function: raking
          margins: [sex, race]
          define: {race: {variable: RACE}}
          controls: places.csv
          areas: {place: BLOCK, county: AREA, order: [BLOCK], min_records: 50}
          merge: {min_records: 5, ratio: [0.2, 5], order: {race: [3, 2, 1]}}
          tolerance: 1.0e-8
          max_iterations: 200
      - round
  calibrated:
    files: [plain.csv]
    weight: W
    unit: HH
    design: {method: taylor, strata: [ST], cluster: PSU, population_size: PSUS, single_cluster: collapse,
             stages: [{cluster: HH, strata: [BLOCK], population_size: HOMES}]}
    estimates: *mean
    characteristics: *sex
    tables: {calibrated: *table}
    weighting:
      - calibrate:
          {function: linear, bounds: [0.1, 9], totals: {"1": 4000}, amounts: [AGE], controls: amounts.csv,
           per_unit: true, allow_negative: true}
  elsewhere:
    files: [plain.csv]
    weight: W
    state: ST
    design: {method: taylor, calibrated_to: {totals: [AGE], margins: [sex], within: state, count: true}}
    characteristics: *sex
    estimates: *mean
    tables: {elsewhere: *table}
  raked:
    files: [plain.csv]
    weight: W
    unit: HH
    design: {method: brr, strata: [ST, AREA], cluster: PAIR, fay: 0.5,
             calibrate: {margins: [sex], controls: sexes.csv, tolerance: 1.0e-10, max_iterations: 50}}
    characteristics: *sex
    estimates: *mean
    tables: {raked: *table}
  supplied:
    files: [implicates.csv]
    weight: W
    unit: HH
    implicate: IMPLICATE
    design: {method: bootstrap, replicate_prefix: R, replicates: 4, multipliers: true, coefficients: 0.25, df: 3}
    characteristics: *sex
    estimates: *mean
    tables: {supplied: *table}
  households:
    files: [plain.csv]
    one_record_per: [HH]
    weight: W
    design: {method: synthetic, sort_by: HH, cluster_size: 3}
    characteristics: *sex
    estimates: *mean
    tables: {households: *table}
  phases:
    files: [phases.csv]
    weight: W
    design: {method: multiphase_jackknife, strata: [ST], cluster: HH, adjust: own_stratum, conditional: false,
             phases: [{strata: [AREA], selected: SECOND}]}
    estimates: *mean
  urn:
    files: [plain.csv]
    weight: W
    one_record_per: [PSU, BLOCK]
    design: {method: polya, replicates: 20, weighted: false, constraints: {AGE: 41}}
    estimates: *mean
  fixed_width:
    files: [fixed.dat]
    format:
      {layout: layout.csv, record: P, parent: H, record_column: KIND, decimals: {W: 2}, uneven_lines: true,
       codebook: dictionary.csv}
    weight: W
    design: srs
    estimates: *mean
