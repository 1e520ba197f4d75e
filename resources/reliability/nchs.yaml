# The National Center for Health Statistics' data presentation standards for proportions (2017), and for rates and
# counts (2023). `width` is that of NCHS's own 95-percent interval.
description: >-
  Counts and proportions are judged by the standards of the National Center for Health Statistics, which look at the
  effective sample size and at the width of a 95-percent interval. Those standards do not cover other figures, which
  are judged by their number of records and their coefficient of variation.
conditions:
  - when: kind == 'proportion' and effective_records < 30
    verdict: suppress
    reason: The effective sample size is under 30.
  - when: kind == 'proportion' and width >= 0.30
    verdict: suppress
    reason: The 95-percent interval is 30 points wide or more.
  - when: kind == 'proportion' and width > 0.05 and width > 1.30 * estimate
    verdict: suppress
    reason: The 95-percent interval is over 5 points wide, and over 130 percent of the proportion.
  - when: kind == 'proportion' and df < 8
    verdict: caution
    reason: There are fewer than 8 degrees of freedom.
  - when: kind == 'proportion' and estimate in [0, 1]
    verdict: caution
    reason: The sample holds no case, or no exception.
  - when: kind == 'proportion' and width > 0.05 and width > 1.30 * (1 - estimate)
    verdict: caution
    reason: The rest of the base, outside this proportion, is not reliably estimated.
  - when: kind == 'count' and effective_records < 10
    verdict: suppress
    reason: The effective sample size is under 10.
  - when: kind == 'count' and width > 1.60 * estimate
    verdict: suppress
    reason: The 95-percent interval is wider than 160 percent of the count.
  - when: kind == 'count' and df < 8
    verdict: caution
    reason: There are fewer than 8 degrees of freedom.
  # The standards end here.
  - when: kind not in ['proportion', 'count'] and records < 30
    verdict: suppress
    reason: There are fewer than 30 records.
  - when: kind in ['total', 'mean', 'quantile', 'ratio'] and cv > 0.30
    verdict: caution
    reason: The coefficient of variation is over 30 percent.
