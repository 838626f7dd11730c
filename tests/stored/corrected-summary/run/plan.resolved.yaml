format: 1
title: Nelson-Aalen before Kaplan-Meier
convention: r
level: 0.95
study: {}
datasets:
  trial:
    path: leukemia.csv
    missing: []
variables:
  arm:
    levels:
    - Control
    - 6-MP
populations: {}
endpoints:
  remission:
    dataset: trial
    time: time
    event: status
    censor_at: []
    unit: weeks
analyses:
- id: primary
  endpoint: remission
  group: arm
  compare: together
  strata: []
  by: []
  missing: error
  footnotes: []
  steps:
  - step: nelson_aalen
    id: nelson_aalen
    strata: []
    level: 0.95
    ci: log
    plateau: midpoint
    quantile_limits: crossing
    times: []
    quantiles:
    - 0.25
    - 0.5
    - 0.75
    quantile_ci: brookmeyer_crowley
    interpolate: false
    semi_interquartile: false
    tail: not_estimable
    listing: false
    figure: false
    tie_correction: false
  - step: kaplan_meier
    id: kaplan_meier
    strata: []
    level: 0.95
    ci: log
    plateau: midpoint
    quantile_limits: crossing
    times:
    - 12.0
    quantiles:
    - 0.25
    - 0.5
    - 0.75
    quantile_ci: brookmeyer_crowley
    interpolate: false
    semi_interquartile: false
    tail: not_estimable
    listing: false
    figure: false
  - step: rank_test
    id: rank_test
    strata: []
    alternative: two_sided
    tests:
    - logrank
    adjust: none
    continuity: false
    listing: false
report:
  paper: letter
  wide_tables: landscape
  summary_table: true
  decimals: {}
  p_value:
    decimals: 4
    leading_zero: true
  colours:
    headings: '#16385c'
    groups: []
  signatures: []
  figures: []
  file_per_display: false
