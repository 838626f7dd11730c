format: 1
title: Competing risks, simulated relapses and deaths
convention: r
datasets:
  data: {path: ../data/relapse.csv}
endpoints:
  main: {time: time, event: {column: status, occurred: [1], competing: [2], censored: [0]}}
variables:
  risk: {levels: [low, medium, high]}
analyses:
  - id: main
    group: risk
    steps:
      - {step: cumulative_incidence, id: aalen, title: "Both causes, Aalen's variance", times: [365]}
      - {step: cumulative_incidence, id: delta, title: Delta-method variance, variance: delta, times: [365]}
      - {step: gray_test, id: pooled, title: "Three groups, both causes"}
      - {step: gray_test, id: stratified, title: Strata, strata: [site]}
      - {step: fixed_time_test, title: Cumulative incidences, times: [365]}
      - step: fine_gray
        title: Coefficients, likelihood and prediction
        terms: [age]
        predict: {times: [180, 365], profiles: {typical: {risk: high, age: 30}}}
