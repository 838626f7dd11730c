format: 1
title: Interval censoring, simulated visits
convention: r
datasets:
  data: {path: ../data/visits.csv}
endpoints:
  main: {interval: [lower, upper]}
analyses:
  - id: main
    group: treat
    steps:
      - {step: turnbull, title: Rates and standard errors, times: [12, 20, 36]}
      - {step: parametric, title: "Weibull, interval-censored", distribution: weibull}
