format: 1
title: Counts, rates and follow-up, simulated relapses and deaths
convention: r
datasets:
  data: {path: ../data/relapse.csv}
endpoints:
  main: {time: time, event: {column: status, occurred: [1], competing: [2], censored: [0]}}
analyses:
  - id: main
    group: risk
    steps:
      - {step: summary, title: "Counts, event rate and median follow-up"}
