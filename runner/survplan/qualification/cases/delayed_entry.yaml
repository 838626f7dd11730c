format: 1
title: Delayed entry, simulated residents of a care home
convention: r
datasets:
  data: {path: ../data/residents.csv}
endpoints:
  main: {entry: entry, time: age, event: death, where: entry < age}
analyses:
  - id: main
    group: sex
    steps:
      - {step: kaplan_meier, title: Delayed entry, times: [900, 1020]}
      - {step: nelson_aalen, title: Delayed entry, times: [900, 1020]}
      - {step: rank_test, title: Delayed entry}
      - {step: cox, title: Delayed entry}
      - {step: parametric, title: "Exponential, with delayed entry", distribution: exponential}
