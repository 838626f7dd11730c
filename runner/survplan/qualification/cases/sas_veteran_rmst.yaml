format: 1
title: SAS's restricted means, veterans' lung cancer trial
convention: sas
datasets:
  data: {path: ../data/veteran.csv}
endpoints:
  main: {time: time, event: status}
variables:
  trt: {levels: [1, 2]}
analyses:
  - id: main
    group: trt
    steps:
      - {step: restricted_mean, title: Two arms to day 90, tau: 90}
  - id: by_cell_type
    group: trt
    by: [celltype]
    steps:
      - {step: restricted_mean, title: Two arms within each cell type, tau: 90}
