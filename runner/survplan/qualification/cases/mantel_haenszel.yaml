format: 1
title: Stratified two-by-two tables, simulated responses at six centres
convention: r
datasets:
  data: {path: ../data/centres.csv}
variables:
  arm: {levels: [Control, Treated]}
analyses:
  - id: main
    group: arm
    strata: [centre]
    steps:
      - {step: mantel_haenszel, title: "Test, odds ratio and Breslow-Day, from counts", outcome: response == "yes", count: count}
