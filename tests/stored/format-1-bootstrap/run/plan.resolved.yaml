format: 1
title: Lung cancer, with bootstrap limits
convention: r
level: 0.95
seed: 1
study: {}
datasets:
  trial:
    path: veteran.csv
    missing: []
variables:
  trt:
    levels:
    - '1'
    - '2'
populations: {}
endpoints:
  death:
    dataset: trial
    time: time
    event: status
    censor_at: []
    unit: days
analyses:
- id: weighted
  endpoint: death
  group: trt
  compare: together
  strata: []
  by: []
  missing: error
  footnotes: []
  steps:
  - step: propensity
    id: propensity
    strata: []
    level: 0.95
    terms:
    - karno
    use: weights
    estimand: ate
    stabilize: false
    bootstrap: 50
  - step: kaplan_meier
    id: kaplan_meier
    strata: []
    level: 0.95
    ci: log
    plateau: midpoint
    quantile_limits: crossing
    times:
    - 90.0
    quantiles:
    - 0.5
    quantile_ci: brookmeyer_crowley
    interpolate: false
    semi_interquartile: false
    tail: not_estimable
    listing: false
    figure: false
  - step: cox
    id: cox
    strata: []
    level: 0.95
    alternative: two_sided
    terms:
    - age
    stopping: likelihood
    contrasts: {}
    switches: {}
    time_interactions: {}
    piecewise: {}
    ties: efron
    ci: wald
    firth: false
    check_ph: false
    residuals: []
    baseline_hazard: []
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
