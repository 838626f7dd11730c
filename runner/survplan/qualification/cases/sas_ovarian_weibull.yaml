format: 1
title: SAS's Weibull model, ovarian cancer trial
convention: sas
datasets:
  data: {path: ../data/ovarian.csv}
endpoints:
  main: {time: futime, event: fustat}
variables:
  # SAS takes the last level as the reference.
  resid.ds: {reference: 2}
  rx: {reference: 2}
analyses:
  - id: main
    steps:
      - {step: parametric, title: Weibull with three terms, distribution: weibull, terms: [age, resid.ds, rx]}
