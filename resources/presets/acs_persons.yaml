title: American Community Survey public use microdata sample
name: persons
label: persons
recognized_by: [PWGTP]
aliases: {ST: [STATE], JWTRNS: [JWTR], DIS: [DS], ADJINC: [ADJUST]}
weight: PWGTP
state: ST
areas: [PUMA, PUMA20, PUMA10, PUMA00]
unit: SERIALNO
rate_for_each_year: 0.01
designs:
  - design: {method: sdr, replicate_prefix: PWGTP, replicates: 80}
    note: The Census Bureau's successive difference replicate weights.
derived:
  INCOME: PINCP * ADJINC / 1000000
characteristics:
  age: {label: Age, variable: AGEP, breaks: [5, 18, 25, 35, 45, 55, 65, 75]}
  sex: {label: Sex, variable: SEX, labels: {1: Male, 2: Female}}
  race:
    label: Race
    items: {white: RAC1P == 1, black: RAC1P == 2, american_indian: "RAC1P in [3, 4, 5]", asian: RAC1P == 6,
            pacific_islander: RAC1P == 7, other_race: RAC1P == 8, two_or_more_races: RAC1P == 9}
    labels: {black: Black or African American, american_indian: American Indian or Alaska Native,
             pacific_islander: Native Hawaiian or Pacific Islander}
  hispanic:
    label: Hispanic or Latino origin
    items: {hispanic: HISP > 1, not_hispanic: HISP == 1}
    labels: {hispanic: Hispanic or Latino, not_hispanic: Not Hispanic or Latino}
  marital:
    label: Marital status
    variable: MAR
    universe: AGEP >= 15
    labels: {1: Married, 2: Widowed, 3: Divorced, 4: Separated, 5: Never married}
  relationship:
    label: Household relationship
    items: {householder: RELSHIPP == 20, spouse: "RELSHIPP in [21, 23]", child: 25 <= RELSHIPP <= 27,
            other_relative: 28 <= RELSHIPP <= 33, nonrelative: "RELSHIPP in [22, 24, 34, 35, 36]",
            in_group_quarters: RELSHIPP >= 37}
  relationship~2010:
    label: Household relationship
    highest: {RELP: [15, 17]}
    items: {householder: RELP == 0, spouse: RELP == 1, child: 2 <= RELP <= 4, other_relative: 5 <= RELP <= 10,
            nonrelative: 11 <= RELP <= 15, in_group_quarters: RELP >= 16}
  relationship~2005:
    label: Household relationship
    highest: {REL: [12, 14]}
    items: {householder: REL == 0, spouse: REL == 1, child: REL == 2, other_relative: 3 <= REL <= 7,
            nonrelative: 8 <= REL <= 12, in_group_quarters: REL >= 13}
  citizenship:
    label: Citizenship
    items: {native: CIT <= 3, naturalized: CIT == 4, not_a_citizen: CIT == 5}
  birthplace:
    label: World area of birth
    variable: WAOB
    labels: {1: United States, 2: Puerto Rico or Island Areas, 3: Latin America, 4: Asia, 5: Europe, 6: Africa,
             7: Northern America, 8: Oceania or at sea}
  migration:
    label: Residence one year ago
    variable: MIG
    labels: {1: Same house, 2: Abroad, 3: Another house in the country}
  language:
    label: Language spoken at home
    variable: LANX
    labels: {1: Another language, 2: English only}
  english:
    label: Ability to speak English
    variable: ENG
    labels: {1: Very well, 2: Well, 3: Not well, 4: Not at all}
  enrollment:
    label: School enrollment
    variable: SCH
    labels: {1: Not enrolled, 2: Public school or college, 3: Private school or college}
  education:
    label: Educational attainment
    highest: {SCHL: [17, 24]}
    universe: AGEP >= 25
    items: {no_diploma: SCHL <= 15, high_school: 16 <= SCHL <= 17, some_college: 18 <= SCHL <= 20,
            bachelor: SCHL == 21, graduate: SCHL >= 22}
    labels: &education {no_diploma: No high school diploma, high_school: High school graduate,
                        bachelor: Bachelor's degree, graduate: Graduate or professional degree}
  education~2005:
    label: Educational attainment
    highest: {SCHL: [1, 16]}
    universe: AGEP >= 25
    items: {no_diploma: SCHL <= 8, high_school: SCHL == 9, some_college: 10 <= SCHL <= 12, bachelor: SCHL == 13,
            graduate: SCHL >= 14}
    labels: *education
  veteran:
    label: Military service
    highest: {MIL: [4, 4]}
    items: {on_active_duty: MIL == 1, veteran: MIL == 2, not_a_veteran: MIL >= 3}
  veteran~2005:
    label: Military service
    highest: {MIL: [5, 5]}
    items: {on_active_duty: MIL == 1, veteran: "MIL in [2, 3]", not_a_veteran: MIL >= 4}
  disability: {label: Disability, variable: DIS, labels: {1: With a disability, 2: No disability}}
  insurance: {label: Health insurance, variable: HICOV, labels: {1: Insured, 2: Not insured}}
  employment:
    label: Employment status
    items: {employed: ESR <= 2, unemployed: ESR == 3, armed_forces: "ESR in [4, 5]", not_in_labor_force: ESR == 6}
  class_of_worker:
    label: Class of worker
    items: {private: COW <= 2, government: 3 <= COW <= 5, self_employed: 6 <= COW <= 7, unpaid_family: COW == 8}
  hours: {label: Usual hours worked a week, variable: WKHP, breaks: [15, 35, 41, 50]}
  commute:
    label: Means of transportation to work
    items: {car_truck_or_van: JWTRNS == 1, public_transportation: 2 <= JWTRNS <= 6, walked: JWTRNS == 10,
            worked_at_home: JWTRNS == 11, other_means: "JWTRNS in [7, 8, 9, 12]"}
    labels: {car_truck_or_van: "Car, truck or van"}
  travel_time: {label: Minutes of travel to work, variable: JWMNP, breaks: [10, 20, 30, 45, 60]}
  income: {label: Personal income, variable: INCOME, breaks: &income [10000, 25000, 50000, 75000, 100000]}
  income~unadjusted: {label: Personal income, variable: PINCP, breaks: *income}
  poverty: {label: Income as a percentage of the poverty level, variable: POVPIP, breaks: [50, 100, 200]}
allocation_flags:
  {Age: FAGEP, Sex: FSEXP, Race: FRACP, Hispanic or Latino origin: FHISP, Educational attainment: FSCHLP,
   Employment status: FESRP, Wages: FWAGP}
