title: American Community Survey public use microdata sample
name: housing
label: housing units
recognized_by: [WGTP]
aliases: {ST: [STATE], ADJINC: [ADJUST], RMSP: [RMS], BDSP: [BDS]}
weight: WGTP
state: ST
areas: [PUMA, PUMA20, PUMA10, PUMA00]
unit: SERIALNO
rate_for_each_year: 0.01
designs:
  - design: {method: sdr, replicate_prefix: WGTP, replicates: 80}
    note: The Census Bureau's successive difference replicate weights.
derived:
  INCOME: HINCP * ADJINC / 1000000
characteristics:
  occupancy: {label: Occupancy status, items: {occupied: NP > 0, vacant: NP == 0}}
  tenure:
    label: Tenure
    variable: TEN
    labels: {1: Owned with a mortgage, 2: Owned outright, 3: Rented, 4: Occupied without rent}
  household_type:
    label: Household type
    items: {married_couple: HHT == 1, other_family: "HHT in [2, 3]", living_alone: "HHT in [4, 6]",
            other_nonfamily: "HHT in [5, 7]"}
  household_size: {label: Persons in the household, variable: NP, universe: NP > 0, breaks: [2, 3, 4, 5]}
  structure:
    label: Units in structure
    variable: BLD
    labels: {1: Mobile home, 2: "One, detached", 3: "One, attached", 4: Two, 5: Three or four, 6: Five to nine,
             7: 10 to 19, 8: 20 to 49, 9: 50 or more, 10: Boat or vehicle}
  built: {label: Year structure built, variable: YRBLT, breaks: [1940, 1960, 1980, 2000]}
  built~2008:
    label: Year structure built
    highest: {YBL: [10, 30]}
    items: {before_1940: YBL == 1, from_1940: 2 <= YBL <= 3, from_1960: 4 <= YBL <= 5, from_1980: 6 <= YBL <= 7,
            from_2000: YBL >= 8}
    labels: {from_1940: 1940 to 1959, from_1960: 1960 to 1979, from_1980: 1980 to 1999, from_2000: 2000 or later}
  moved:
    label: Time since moving in
    variable: MV
    labels: {1: A year or less, 2: 13 to 23 months, 3: 2 to 4 years, 4: 5 to 9 years, 5: 10 to 19 years,
             6: 20 to 29 years, 7: 30 years or more}
  rooms: {label: Rooms, variable: RMSP, breaks: [4, 5, 6, 7, 9]}
  bedrooms: {label: Bedrooms, variable: BDSP, breaks: [2, 3, 4]}
  fuel:
    label: House heating fuel
    variable: HFL
    labels: {1: Utility gas, 2: Bottled gas, 3: Electricity, 4: Fuel oil or kerosene, 5: Coal, 6: Wood, 7: Solar,
             8: Other fuel, 9: No fuel}
  vehicles: {label: Vehicles available, variable: VEH, breaks: [1, 2, 3]}
  plumbing: {label: Plumbing facilities, items: {complete: PLM == 1, incomplete: PLM == 2}}
  kitchen: {label: Kitchen facilities, items: {complete: KIT == 1, incomplete: KIT == 2}}
  telephone: {label: Telephone service, items: {with_service: TEL == 1, without_service: TEL == 2}}
  value: {label: Value, variable: VALP, breaks: [100000, 200000, 300000, 500000]}
  rent: {label: Gross rent, variable: GRNTP, breaks: [500, 750, 1000, 1500]}
  rent_burden: {label: Gross rent as a percentage of income, variable: GRPIP, breaks: [20, 30, 50]}
  owner_costs: {label: Monthly owner costs, variable: SMOCP, breaks: [500, 1000, 1500, 2000]}
  income: {label: Household income, variable: INCOME, breaks: &income [25000, 50000, 75000, 100000, 150000]}
  income~unadjusted: {label: Household income, variable: HINCP, breaks: *income}
  workers: {label: Workers in the family, variable: WIF, labels: {0: None, 1: One, 2: Two, 3: Three or more}}
  language:
    label: Household language
    variable: HHL
    labels: {1: English only, 2: Spanish, 3: Other Indo-European, 4: Asian or Pacific Island, 5: Another language}
allocation_flags:
  {Tenure: FTENP, Units in structure: FBLDP, House heating fuel: FHFLP, Vehicles available: FVEHP}
