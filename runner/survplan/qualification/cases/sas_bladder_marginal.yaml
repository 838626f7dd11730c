format: 1
title: SAS's marginal models of Wei, Lin and Weissfeld, bladder tumours
convention: sas
datasets:
  data: {path: ../data/bladder.csv}
endpoints:
  main: {time: stop, event: event}
variables:
  rx: {levels: [1, 2]}
  size: {continuous: true}
  number: {continuous: true}
  # Each covariate again, for one recurrence alone.
  rx1: {derive: rx * (enum == 1), continuous: true}
  rx2: {derive: rx * (enum == 2), continuous: true}
  rx3: {derive: rx * (enum == 3), continuous: true}
  rx4: {derive: rx * (enum == 4), continuous: true}
  size1: {derive: size * (enum == 1), continuous: true}
  size2: {derive: size * (enum == 2), continuous: true}
  size3: {derive: size * (enum == 3), continuous: true}
  size4: {derive: size * (enum == 4), continuous: true}
  number1: {derive: number * (enum == 1), continuous: true}
  number2: {derive: number * (enum == 2), continuous: true}
  number3: {derive: number * (enum == 3), continuous: true}
  number4: {derive: number * (enum == 4), continuous: true}
analyses:
  - id: main
    strata: [enum]
    steps:
      - {step: cox, id: clustered, title: Marginal model, terms: [rx, size, number], cluster: id}
      - step: cox
        id: separate
        title: Marginal model with effects that differ by recurrence
        terms: [rx1, rx2, rx3, rx4, number1, number2, number3, number4, size1, size2, size3, size4]
        cluster: id
      - step: cox
        id: separate_treatment
        title: Marginal model with a treatment effect for each recurrence
        terms: [rx1, rx2, rx3, rx4, size, number]
        cluster: id
