title: Decennial census public use microdata sample
name: persons
label: persons
recognized_by: [PWEIGHT, SERIALNO]
weight: PWEIGHT
state: STATE
areas: [PUMA, PUMA5, PUMA1]
unit: SERIALNO
rates: [0.01, 0.05, 0.1]
designs:
  - design: {method: ratio_random_groups, groups: 100, group_column: SUBSAMPL}
    note: The file's own 100 subsamples are the random groups.
characteristics:
  age: {label: Age, variable: AGE, breaks: [5, 18, 25, 45, 65]}
  sex: {label: Sex, variable: SEX, labels: {1: Male, 2: Female}}
  race:
    label: Race
    items: {white: RACE1 == 1, black: RACE1 == 2, american_indian: "RACE1 in [3, 4, 5]", asian: RACE1 == 6,
            pacific_islander: RACE1 == 7, other_race: RACE1 == 8, two_or_more_races: RACE1 == 9}
    labels: &races {black: Black or African American, american_indian: American Indian or Alaska Native}
  race~2010:
    label: Race, alone or in combination
    items: {white: WHITE == 1, black: BLACK == 1, american_indian: AIAN == 1, asian: ASIAN == 1}
    labels: *races
  hispanic:
    label: Hispanic or Latino origin
    items: {hispanic: HISPAN > 1, not_hispanic: HISPAN == 1}
    labels: {hispanic: Hispanic or Latino, not_hispanic: Not Hispanic or Latino}
  marital:
    label: Marital status
    variable: MARSTAT
    universe: AGE >= 15
    labels: {1: Married, 2: Widowed, 3: Divorced, 4: Separated, 5: Never married}
  relationship:
    label: Household relationship
    items: {householder: RELATE == 1, spouse: RELATE == 2, child: 3 <= RELATE <= 5, anyone_else: RELATE > 5}
  citizenship:
    label: Citizenship
    items: {native: CITIZEN <= 3, naturalized: CITIZEN == 4, not_a_citizen: CITIZEN == 5}
  residence:
    label: Residence five years before
    variable: MOB
    universe: AGE >= 5
    labels: {1: Same house, 2: Abroad, 3: Another house in the country}
  language:
    label: Language spoken at home
    variable: SPEAK
    universe: AGE >= 5
    labels: {1: Another language, 2: English only}
  education:
    label: Educational attainment
    universe: AGE >= 25
    items: {no_diploma: EDUC <= 8, high_school: EDUC == 9, some_college: 10 <= EDUC <= 12, bachelor: EDUC == 13,
            graduate: EDUC >= 14}
    labels: {no_diploma: No high school diploma, high_school: High school graduate, bachelor: Bachelor's degree,
             graduate: Graduate or professional degree}
  enrollment:
    label: School enrollment
    variable: ENROLL
    universe: AGE >= 3
    labels: {1: Not enrolled, 2: Public school or college, 3: Private school or college}
  disability: {label: Disability, items: {with_a_disability: DISABLE == 1, no_disability: DISABLE == 2}}
  veteran:
    label: Military service
    items: {on_active_duty: MILTARY == 1, veteran: MILTARY == 2, not_a_veteran: MILTARY >= 3}
  employment:
    label: Employment status
    items: {employed: "ESR in [1, 2]", unemployed: ESR == 3, armed_forces: "ESR in [4, 5]",
            not_in_labor_force: ESR == 6}
  class_of_worker:
    label: Class of worker
    items: {private: 1 <= CLWKR <= 2, government: 3 <= CLWKR <= 5, self_employed: 6 <= CLWKR <= 7,
            unpaid_family: CLWKR == 8}
  commute:
    label: Means of transportation to work
    items: {car_truck_or_van: TRVMNS == 1, public_transportation: 2 <= TRVMNS <= 6, walked: TRVMNS == 10,
            worked_at_home: TRVMNS == 11, other_means: "TRVMNS in [7, 8, 9, 12]"}
    labels: {car_truck_or_van: "Car, truck or van"}
  travel_time: {label: Minutes of travel to work, variable: TRVTIME, universe: TRVTIME > 0, breaks: [10, 20, 30, 45]}
  income: {label: Personal income, variable: INCTOT, universe: AGE >= 15, breaks: [10000, 25000, 50000, 75000]}
  poverty:
    label: Poverty status
    universe: POVERTY > 0
    items: {below_the_poverty_level: POVERTY < 100, not_below_the_poverty_level: POVERTY >= 100}
allocation_flags:
  {Age: AGEA, Sex: SEXA, Race: RACEA, Educational attainment: EDUCA, Personal income: INCTOTA}
