format: 1
title: Nelson-Aalen before Kaplan-Meier
convention: r
datasets:
  trial: {path: leukemia.csv}
endpoints:
  remission: {time: time, event: status, unit: weeks}
variables:
  arm: {levels: [Control, 6-MP]}
analyses:
  - id: primary
    group: arm
    steps:
      - {step: nelson_aalen, figure: false}
      - {step: kaplan_meier, times: [12], figure: false}
      - {step: rank_test}
