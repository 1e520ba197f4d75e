# Checked against the Census Bureau's record layout for 2000, and its file for Alaska.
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
  - design: {method: ratio_random_groups, groups: 100, group_column: SUBSAMPL, fixed_sizes: true}
    note: The file's own 100 subsamples are the random groups, and its weights fix each area's size.
characteristics:
  age: {label: Age, variable: AGE, range: [0, 115], breaks: [5, 18, 25, 45, 65]}
  sex: {label: Sex, variable: SEX, labels: {1: Male, 2: Female}}
  race:
    label: Race
    codes: {RACE1: 1..9}
    items: {white: RACE1 == 1, black: RACE1 == 2, american_indian: "RACE1 in [3, 4, 5]", asian: RACE1 == 6,
            pacific_islander: RACE1 == 7, other_race: RACE1 == 8, two_or_more_races: RACE1 == 9}
    labels: &races {black: Black or African American, american_indian: American Indian or Alaska Native}
  race~2010:
    label: Race, alone or in combination
    items: {white: WHITE == 1, black: BLACK == 1, american_indian: AIAN == 1, asian: ASIAN == 1}
    labels: *races
  hispanic:
    label: Hispanic or Latino origin
    codes: {HISPAN: 1..24}
    items: {hispanic: 2 <= HISPAN <= 24, not_hispanic: HISPAN == 1}
    labels: {hispanic: Hispanic or Latino, not_hispanic: Not Hispanic or Latino}
  marital:
    label: Marital status
    variable: MARSTAT
    universe: 15 <= AGE <= 115
    labels: {1: Married, 2: Widowed, 3: Divorced, 4: Separated, 5: Never married}
  relationship:
    label: Household relationship
    items: {householder: RELATE == 1, spouse: RELATE == 2, child: 3 <= RELATE <= 5, anyone_else: 6 <= RELATE <= 23}
    codes: {RELATE: 1..23}
  citizenship:
    label: Citizenship
    codes: {CITIZEN: 1..5}
    items: {native: 1 <= CITIZEN <= 3, naturalized: CITIZEN == 4, not_a_citizen: CITIZEN == 5}
  residence:
    label: Residence five years before
    variable: MOB
    codes: {MOB: 0..3}
    universe: 5 <= AGE <= 115
    labels: {1: Same house, 2: Abroad, 3: Another house in the country}
  language:
    label: Language spoken at home
    variable: SPEAK
    codes: {SPEAK: 0..2}
    universe: 5 <= AGE <= 115
    labels: {1: Another language, 2: English only}
  education:
    label: Educational attainment
    codes: {EDUC: 0..16}
    universe: 25 <= AGE <= 115
    items: {no_diploma: 1 <= EDUC <= 8, high_school: EDUC == 9, some_college: 10 <= EDUC <= 12,
            bachelor: EDUC == 13, graduate: 14 <= EDUC <= 16}
    labels: {no_diploma: No high school diploma, high_school: High school graduate, bachelor: Bachelor's degree,
             graduate: Graduate or professional degree}
  enrollment:
    label: School enrollment
    variable: ENROLL
    codes: {ENROLL: 0..3}
    universe: 3 <= AGE <= 115
    labels: {1: Not enrolled, 2: Public school or college, 3: Private school or college}
  disability: {label: Disability, items: {with_a_disability: DISABLE == 1, no_disability: DISABLE == 2}}
  veteran:
    label: Military service
    items: {on_active_duty: MILTARY == 1, veteran: MILTARY == 2, not_a_veteran: 3 <= MILTARY <= 4}
    codes: {MILTARY: 0..4}
  employment:
    label: Employment status
    codes: {ESR: 0..6}
    items: {employed: "ESR in [1, 2]", unemployed: ESR == 3, armed_forces: "ESR in [4, 5]",
            not_in_labor_force: ESR == 6}
  class_of_worker:
    label: Class of worker
    codes: {CLWKR: 0..9}
    items: {private: 1 <= CLWKR <= 2, government: 3 <= CLWKR <= 5, self_employed: 6 <= CLWKR <= 7,
            unpaid_family: CLWKR == 8}
  commute:
    label: Means of transportation to work
    codes: {TRVMNS: 0..12}
    items: {car_truck_or_van: TRVMNS == 1, public_transportation: 2 <= TRVMNS <= 6, walked: TRVMNS == 10,
            worked_at_home: TRVMNS == 11, other_means: "TRVMNS in [7, 8, 9, 12]"}
    labels: {car_truck_or_van: "Car, truck or van"}
  travel_time:
    {label: Minutes of travel to work, variable: TRVTIME, range: [1, 200], codes: {TRVTIME: 0..200}, breaks: [10, 20, 30, 45]}
  income:
    {label: Personal income, variable: INCTOT, universe: 15 <= AGE <= 115, range: [-20000, 4999999],
     breaks: [10000, 25000, 50000, 75000]}
  poverty:
    label: Poverty status
    codes: {POVERTY: 0..501}
    universe: 1 <= POVERTY <= 501
    items: {below_the_poverty_level: 1 <= POVERTY < 100, not_below_the_poverty_level: 100 <= POVERTY <= 501}
tables:
  sex_by_age: {title: Sex by age, lines: [sex, age]}
  education_by_sex:
    {title: Educational attainment by sex, lines: [sex, education], percent_of: parent,
     universe_label: Persons aged 25 or over}
  employment_by_sex: {title: Employment status by sex, lines: [sex, employment], percent_of: parent}
  poverty_by_age: {title: Poverty status by age, lines: [age, poverty], percent_of: parent}
allocation_flags:
  Age: AGEA
  Sex: SEXA
  Race: RACEA
  Educational attainment: {flag: EDUCA, universe: 3 <= AGE <= 115}
  Personal income: {flag: INCTOTA, universe: 15 <= AGE <= 115}
