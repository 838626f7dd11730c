format: 1
title: SAS's models of recurrent events, bladder tumours
convention: sas
datasets:
  data: {path: ../data/bladder2.csv}
endpoints:
  total_time: {entry: start, time: stop, event: event}
  gap_time: {time: gap, event: event}
variables:
  gap: {derive: stop - start}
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
  - id: andersen_gill
    endpoint: total_time
    steps:
      - {step: cox, id: plain, title: Start-stop rows, terms: &common [rx, size, number]}
      - {step: cox, id: robust, title: "Start-stop rows, robust variance", terms: *common, robust: true}
      - {step: cox, id: clustered, title: "Start-stop rows, clustered", terms: *common, cluster: id}
  - id: total_time
    endpoint: total_time
    strata: [enum]
    steps: &by_recurrence
      - {step: cox, id: plain, title: Strata by recurrence, terms: *common}
      - {step: cox, id: clustered, title: "Strata by recurrence, clustered", terms: *common, cluster: id}
      - step: cox
        id: separate
        title: Effects that differ by recurrence
        terms: [rx1, rx2, rx3, rx4, number1, number2, number3, number4, size1, size2, size3, size4]
      - step: cox
        id: separate_treatment
        title: "A treatment effect for each recurrence, clustered"
        terms: [rx1, rx2, rx3, rx4, size, number]
        cluster: id
  - id: gap_time
    endpoint: gap_time
    strata: [enum]
    steps: *by_recurrence
