# Checked against the Census Bureau's record layout for 2000, and its file for Alaska.
title: Decennial census public use microdata sample
name: housing
label: housing units
recognized_by: [HWEIGHT, SERIALNO]
rank: 1
of_persons: [PWEIGHT]
weight: HWEIGHT
state: STATE
areas: [PUMA, PUMA5, PUMA1]
unit: SERIALNO
rates: [0.01, 0.05, 0.1]
designs:
  - design: {method: ratio_random_groups, groups: 100, group_column: SUBSAMPL, fixed_sizes: true}
    note: The file's own 100 subsamples are the random groups, and its weights fix each area's size.
characteristics:
  occupancy: {label: Occupancy status, items: {occupied: 1 <= PERSONS <= 97, vacant: PERSONS == 0}}
  tenure:
    label: Tenure
    variable: TENURE
    codes: {TENURE: 0..4}
    universe: 1 <= TENURE <= 4
    labels: {1: Owned with a mortgage, 2: Owned outright, 3: Rented, 4: Occupied without rent}
  household_type:
    label: Household type
    codes: {HHT: 0..7}
    items: {married_couple: HHT == 1, other_family: "HHT in [2, 3]", living_alone: "HHT in [4, 6]",
            other_nonfamily: "HHT in [5, 7]"}
  structure:
    label: Units in structure
    variable: BLDGSZ
    labels: {1: Mobile home, 2: "One, detached", 3: "One, attached", 4: Two, 5: Three or four, 6: Five to nine,
             7: 10 to 19, 8: 20 to 49, 9: 50 or more, 10: Boat or vehicle}
  built:
    label: Year structure built
    variable: YRBUILT
    labels: {1: 1999 or later, 2: 1995 to 1998, 3: 1990 to 1994, 4: 1980 to 1989, 5: 1970 to 1979,
             6: 1960 to 1969, 7: 1950 to 1959, 8: 1940 to 1949, 9: Before 1940}
  rooms: {label: Rooms, variable: ROOMS, range: [1, 9], counts: 1, breaks: [3, 4, 5, 6, 7]}
  bedrooms: {label: Bedrooms, variable: BEDRMS, range: [0, 5], counts: 0, breaks: [2, 3, 4]}
  fuel:
    label: House heating fuel
    variable: FUEL
    labels: {1: Utility gas, 2: Bottled gas, 3: Electricity, 4: Fuel oil or kerosene, 5: Coal, 6: Wood, 7: Solar,
             8: Other fuel, 9: No fuel}
  vehicles: {label: Vehicles available, variable: VEHICL, range: [0, 6], counts: 0, breaks: [1, 2, 3]}
  plumbing: {label: Plumbing facilities, items: {complete: CPLUMB == 1, incomplete: CPLUMB == 2}}
  kitchen: {label: Kitchen facilities, items: {complete: CKITCH == 1, incomplete: CKITCH == 2}}
  telephone: {label: Telephone service, items: {with_service: PHONE == 1, without_service: PHONE == 2}}
  rent: {label: Gross rent, variable: GRENT, range: [1, 9999], codes: {GRENT: 0..9999}, breaks: [500, 750, 1000]}
  income:
    {label: Household income, variable: HINC, universe: 1 <= PERSONS <= 97, range: [-59999, 99999999],
     breaks: [25000, 50000, 75000, 100000]}
tables:
  occupancy: {title: Occupancy status, lines: [occupancy]}
  vehicles_by_tenure: {title: Vehicles available by tenure, lines: [tenure, vehicles], percent_of: parent}
  household_income: {title: Household income, lines: [income]}
allocation_flags:
  Tenure: {flag: TENUREA, universe: 1 <= PERSONS <= 97}
  Units in structure: BLDGSZA
  Year structure built: YRBUILTA
