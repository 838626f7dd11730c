format: 1
title: SAS's accelerated failure time models, advanced lung cancer
convention: sas
datasets:
  data: {path: ../data/lung.csv}
endpoints:
  main: {time: time, event: {column: status, occurred: [2], censored: [1]}}
variables:
  # SAS takes the last level as the reference.
  sex: {reference: 2}
  ph.ecog: {continuous: true}
analyses:
  - id: main
    steps:
      - {step: parametric, id: lognormal, title: Log-normal with three terms, distribution: lognormal, terms: &terms [age, sex, ph.ecog]}
      - {step: parametric, id: loglogistic, title: Log-logistic with three terms, distribution: loglogistic, terms: *terms}
