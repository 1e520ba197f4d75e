title: IPUMS USA extract
name: persons
label: persons
recognized_by: [PERWT, SERIAL]
weight: PERWT
state: STATEFIP
areas: [PUMA]
unit: SERIAL
pooled_by: [SAMPLE, YEAR]
rates: [0.01, 0.03, 0.05, 0.1]
designs:
  - design: {method: sdr, replicate_prefix: REPWTP, replicates: 80}
    note: The Census Bureau's successive difference replicate weights.
  - design: {method: taylor, strata: STRATA, cluster: CLUSTER, single_cluster: center}
    note: The strata and clusters that IPUMS provides. A stratum with one cluster is centred on the grand mean.
  - design: {method: ratio_random_groups, groups: 100, group_column: SUBSAMP}
    note: The extract's 100 subsamples are the random groups.
characteristics:
  age: {label: Age, variable: AGE, breaks: [5, 18, 25, 35, 45, 55, 65, 75]}
  sex: {label: Sex, variable: SEX}
  race: {label: Race, variable: RACE}
  hispanic: {label: Hispanic origin, variable: HISPAN}
  marital: {label: Marital status, variable: MARST}
  relationship: {label: Household relationship, variable: RELATE}
  citizenship: {label: Citizenship of the foreign born, variable: CITIZEN}
  migration: {label: Residence one year ago, variable: MIGRATE1}
  english: {label: Ability to speak English, variable: SPEAKENG}
  enrollment: {label: School enrollment, variable: SCHOOL}
  education: {label: Educational attainment, variable: EDUC, universe: AGE >= 25}
  veteran: {label: Veteran status, variable: VETSTAT}
  insurance: {label: Health insurance, variable: HCOVANY}
  employment: {label: Employment status, variable: EMPSTAT}
  labor_force: {label: Labor force status, variable: LABFORCE}
  class_of_worker: {label: Class of worker, variable: CLASSWKR}
  commute: {label: Means of transportation to work, variable: TRANWORK}
  tenure: {label: Population by tenure, variable: OWNERSHP}
  group_quarters: {label: Group quarters status, variable: GQ}
  income: {label: Personal income, variable: INCTOT, universe: INCTOT < 9999998, breaks: [10000, 25000, 50000, 100000]}
  poverty:
    {label: Income as a percentage of the poverty level, variable: POVERTY, universe: POVERTY > 0, breaks: [50, 100, 200]}
