format: 1
title: Lung cancer, with bootstrap limits
convention: r
seed: 1
datasets:
  trial: {path: veteran.csv}
endpoints:
  death: {time: time, event: status, unit: days}
variables:
  trt: {levels: [1, 2]}
analyses:
  - id: weighted
    group: trt
    steps:
      - {step: propensity, use: weights, estimand: ate, terms: [karno], bootstrap: 50}
      - {step: kaplan_meier, quantiles: [0.5], times: [90], figure: false}
      - {step: cox, terms: [age]}
