title: IPUMS USA extract
name: housing
label: households
recognized_by: [HHWT, SERIAL]
not_with: [PERNUM]
weight: HHWT
state: STATEFIP
areas: [PUMA]
unit: SERIAL
pooled_by: [SAMPLE, YEAR]
rates: [0.01, 0.03, 0.05, 0.1]
designs:
  - design: {method: sdr, replicate_prefix: REPWT, replicates: 80}
    note: The Census Bureau's successive difference replicate weights.
  - design: {method: taylor, strata: STRATA, cluster: CLUSTER, single_cluster: center}
    note: The strata and clusters that IPUMS provides. A stratum with one cluster is centred on the grand mean.
characteristics:
  tenure: {label: Tenure, variable: OWNERSHP}
  group_quarters: {label: Group quarters status, variable: GQ}
  household_type: {label: Household type, variable: HHTYPE}
  structure: {label: Units in structure, variable: UNITSSTR}
  fuel: {label: House heating fuel, variable: FUELHEAT}
  vehicles: {label: Vehicles available, variable: VEHICLES}
  income: {label: Household income, variable: HHINCOME, universe: HHINCOME < 9999999, breaks: [25000, 50000, 100000]}
