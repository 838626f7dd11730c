format: 1
title: Deterioration seen only at visits, in simulated data
convention: r
datasets:
  study: {path: data/visits.csv}
endpoints:
  deterioration: {label: Time to deterioration, interval: [lower, upper], unit: months}
variables:
  treat: {label: Treatment, levels: {1: Standard, 2: Intensive}}
analyses:
  - id: deterioration
    title: Deterioration seen between visits
    group: treat
    steps:
      - {step: turnbull, times: [12, 24, 36]}
      - {step: parametric, id: weibull, distribution: weibull, times: [12, 24, 36]}
      - {step: parametric, id: gamma, distribution: generalized_gamma, figure: {limits: true}}
