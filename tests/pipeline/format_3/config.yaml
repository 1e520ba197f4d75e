title: Simulated persons
simulated: true
samples:
  persons:
    files:
    - simulated.csv
    weight: WEIGHT
    state: STATE
    area: AREA
    unit: HOUSEHOLD
    design:
      method: ratio_random_groups
      groups: 10
    characteristics:
      race:
        label: Race
        variable: RACE
    estimates:
      income:
        mean: INCOME
        by: RACE
    weighting:
    - trim:
        max: 12
    reliability: statcan
    tables:
      race:
        lines:
        - race
        places:
        - state
        replicates: true
generalize:
  bands: []
report:
  formats:
  - csv
