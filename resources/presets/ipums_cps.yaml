title: IPUMS CPS extract
name: persons
label: persons
recognized_by: [ASECWT, SERIAL]
aliases: {ASECWT: [WTSUPP, WTFINL]}
weight: ASECWT
state: STATEFIP
unit: SERIAL
pooled_by: [YEAR, MONTH]
designs:
  - design: {method: sdr, replicate_prefix: REPWTP, replicates: 160}
    note: The Census Bureau's successive difference replicate weights.
  - design: {method: synthetic, strata: REGION, sort_by: FTOTVAL, cluster_size: 4}
    note: >-
      CHECK: the extract has no replicate weights, so this is Jolliffe's synthetic design, sorted by family
      income. Sort by your own variable of chief interest, or add REPWTP to the extract.
characteristics:
  age: {label: Age, variable: AGE, breaks: [5, 18, 25, 35, 45, 55, 65, 75]}
  sex: {label: Sex, variable: SEX}
  race: {label: Race, variable: RACE}
  hispanic: {label: Hispanic origin, items: {hispanic: 0 < HISPAN < 900, not_hispanic: HISPAN == 0}}
  marital: {label: Marital status, variable: MARST}
  relationship: {label: Household relationship, variable: RELATE}
  citizenship: {label: Citizenship, variable: CITIZEN}
  education: {label: Educational attainment, variable: EDUC, universe: AGE >= 25}
  employment: {label: Employment status, variable: EMPSTAT}
  labor_force: {label: Labor force status, variable: LABFORCE}
  health: {label: Health status, variable: HEALTH}
  migration: {label: Residence one year ago, variable: MIGRATE1}
  income: {label: Personal income, variable: INCTOT, universe: INCTOT < 99999998, breaks: [10000, 25000, 50000, 100000]}
  poverty: {label: Poverty status, variable: OFFPOV}
