# The weights follow the Census Bureau's "1990 Sample Design and Estimation", usa.ipums.org/usa/voliii/1990samp.shtml.
# The names and SUBSAMPL's two digits were checked against the Missouri State Census Data Center's program for these
# files, and the codes against the Bureau's list in USCensus1990raw.attributes.txt, of the UCI repository.
title: 1990 census public use microdata sample
name: persons
label: persons
recognized_by: [PWGT1, SERIALNO]
not_with: [PWGT2]
weight: PWGT1
state: STATE
areas: [PUMA]
unit: SERIALNO
rates: [0.01, 0.03, 0.05]
designs:
  - design: {method: ratio_random_groups, groups: 100, group_column: SUBSAMPL, fixed_sizes: true}
    note: The file's own 100 subsamples are the random groups, and its weights fix each area's size.
characteristics:
  age: {label: Age, variable: AGE, range: [0, 90], breaks: [5, 18, 25, 45, 65]}
  sex: {label: Sex, variable: SEX, labels: {0: Male, 1: Female}}
  marital:
    label: Marital status
    variable: MARITAL
    universe: 15 <= AGE <= 90
    labels: {0: Married, 1: Widowed, 2: Divorced, 3: Separated, 4: Never married}
  citizenship:
    label: Citizenship
    codes: {CITIZEN: 0..4}
    items: {native: 0 <= CITIZEN <= 2, naturalized: CITIZEN == 3, not_a_citizen: CITIZEN == 4}
  residence:
    label: Residence in 1985
    codes: {MOBILITY: 0..2}
    items: {same_house: MOBILITY == 1, another_house: MOBILITY == 2}
  language:
    label: Language spoken at home
    codes: {LANG1: 0..2}
    items: {another_language: LANG1 == 1, english_only: LANG1 == 2}
  education:
    label: Educational attainment
    codes: {YEARSCH: 0..17}
    universe: 25 <= AGE <= 90
    items: {no_diploma: 1 <= YEARSCH <= 9, high_school: YEARSCH == 10, some_college: 11 <= YEARSCH <= 13,
            bachelor: YEARSCH == 14, graduate: 15 <= YEARSCH <= 17}
    labels: {no_diploma: No high school diploma, high_school: High school graduate, bachelor: Bachelor's degree,
             graduate: Graduate or professional degree}
  veteran:
    label: Military service
    codes: {MILITARY: 0..4}
    items: {on_active_duty: MILITARY == 1, veteran: MILITARY == 2, not_a_veteran: 3 <= MILITARY <= 4}
  employment:
    label: Employment status
    codes: {RLABOR: 0..6}
    items: {employed: 1 <= RLABOR <= 2, unemployed: RLABOR == 3, armed_forces: 4 <= RLABOR <= 5,
            not_in_labor_force: RLABOR == 6}
  class_of_worker:
    label: Class of worker
    codes: {CLASS: 0..9}
    items: {private: 1 <= CLASS <= 2, government: 3 <= CLASS <= 5, self_employed: 6 <= CLASS <= 7,
            unpaid_family: CLASS == 8}
  commute:
    label: Means of transportation to work
    codes: {MEANS: 0..12}
    items: {car_truck_or_van: MEANS == 1, public_transportation: 2 <= MEANS <= 6, walked: MEANS == 10,
            worked_at_home: MEANS == 11, other_means: "MEANS in [7, 8, 9, 12]"}
    labels: {car_truck_or_van: "Car, truck or van"}
  income:
    {label: Personal income, variable: RPINCOME, universe: 15 <= AGE <= 90, range: [-99999, 999999],
     breaks: [10000, 25000, 50000]}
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
  Age: AAGE
  Sex: ASEX
  Race: ARACE
  Educational attainment: {flag: AYEARSCH, universe: 3 <= AGE <= 90}
  Employment status: {flag: ALABOR, universe: 16 <= AGE <= 90}
