format: 1
title: SAS's log-normal model, failures of generator fans
convention: sas
datasets:
  data: {path: ../data/genfan.csv}
endpoints:
  main: {time: hours, event: status}
analyses:
  - id: main
    steps:
      - {step: parametric, title: Log-normal under heavy censoring, distribution: lognormal}
