title: American Community Survey public use sample
samples:
  persons:
    files: [csv_pid.zip]                # the Bureau's download, as it comes
    format: {codebook: PUMS_Data_Dictionary_2023.csv}   # optional: labels for columns and codes
    join: {files: [csv_hid.zip], key: SERIALNO}         # each person takes the housing record's columns
    derived:
      INCOME: PINCP * ADJINC / 1000000
    weight: PWGTP
    state: STATE                        # ST before 2023
    area: PUMA
    unit: SERIALNO
    design: {method: sdr, replicate_prefix: PWGTP, replicates: 80}
    characteristics:
      age: {label: Age, variable: AGEP, breaks: [18, 65]}
      tenure: {label: Population by tenure, variable: TEN}   # from the housing file
      origin: {items: {hispanic: HISP > 1, other: HISP == 1}}
    estimates:
      income: {mean: INCOME, where: AGEP >= 15, by: [SEX]}
      men: {proportion: POVPIP < 100, where: SEX == 1}
      women: {proportion: POVPIP < 100, where: SEX == 2}
      poverty_gap_by_sex: {difference: [women, men]}
    allocation_flags: {Age: FAGEP}
generalize: {reference_rate: 0.01, bands: []}   # 0.05 for a five-year file
