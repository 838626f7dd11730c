format: 1
title: SAS's Cox models, veterans' lung cancer trial
convention: sas
datasets:
  data: {path: ../data/veteran.csv}
endpoints:
  main: {time: time, event: status}
variables:
  celltype: {levels: [large, adeno, smallcell, squamous]}
  prior: {levels: [0, 10]}
  trt: {levels: [1, 2]}
analyses:
  - id: main
    steps:
      - step: cox
        id: full
        title: Categorical terms and an interaction
        terms: &candidates [karno, diagtime, age, celltype, prior, trt, "prior:trt"]
      - {step: cox, id: backward, title: Backward selection, terms: *candidates, select: {method: backward, stay: 0.1}}
      - step: cox
        id: wald
        title: Contrasts with Wald limits
        terms: &selected [karno, celltype, prior, trt, "prior:trt"]
        contrasts: &contrasts
          ten_points: {this: {karno: 60}, versus: {karno: 50}}
          adeno_large: {this: {celltype: adeno}, versus: {celltype: large}}
          adeno_smallcell: {this: {celltype: adeno}, versus: {celltype: smallcell}}
          adeno_squamous: {this: {celltype: adeno}, versus: {celltype: squamous}}
          large_smallcell: {this: {celltype: large}, versus: {celltype: smallcell}}
          large_squamous: {this: {celltype: large}, versus: {celltype: squamous}}
          smallcell_squamous: {this: {celltype: smallcell}, versus: {celltype: squamous}}
          no_prior_therapy: {this: {trt: 2, prior: 0}, versus: {trt: 1, prior: 0}}
          prior_therapy: {this: {trt: 2, prior: 10}, versus: {trt: 1, prior: 10}}
      - {step: cox, id: profile, title: Contrasts with profile limits, terms: *selected, contrasts: *contrasts, ci: profile}
