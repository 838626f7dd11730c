format: 1
title: Relapse and death in remission, in simulated data
convention: r
datasets:
  registry: {path: data/relapse.csv}
variables:
  risk: {label: Risk group, levels: {low: Low, medium: Medium, high: High}}
  site: {label: Site, levels: {1: North, 2: South}}
  age: {label: Age in years}
  status: {levels: {0: Censored, 1: Relapse, 2: Death in remission}}
endpoints:
  relapse:
    label: Relapse, with death in remission competing
    time: time
    event: {column: status, occurred: [1], competing: [2], censored: [0]}
    unit: days
    report_in: months
  disease_free:
    label: Disease-free survival
    time: time
    event: {column: status, occurred: [1, 2], censored: [0]}
    unit: days
    report_in: months
analyses:
  - id: relapse
    title: Competing risks
    endpoint: relapse
    group: risk
    steps:
      - {step: summary}
      - {step: cumulative_incidence, times: [6, 12, 24]}
      - {step: gray_test}
      - {step: gray_test, id: stratified, title: Stratified Gray's test, strata: [site]}
      - {step: fixed_time_test, times: [12, 24]}
      - {step: fine_gray, terms: [age]}
  - id: disease_free
    title: Disease-free survival
    endpoint: disease_free
    group: risk
    steps:
      - step: kaplan_meier
        ci: log-log
        times: [12, 24]
        band: hall_wellner
      - {step: kaplan_meier, id: log_log, title: Check of proportional hazards, quantiles: [], figure: {show: log_log}}
      - {step: rank_test, pairwise: all, adjust: holm}
      - {step: restricted_mean, tau: 60}
