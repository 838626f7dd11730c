for (one in split(shipped("relapse"), ~risk)) {
  risk <- one$risk[1]
  counts <- as.list(setNames(table(one$status), c("censored", "events", "competing")))
  keep <- answers_of("summary", r_function("base::table", "stats::poisson.test", "survival::survfit"))
  keep("counts", c(counts, n = nrow(one), person_time = sum(one$time)), risk)
  rate <- poisson.test(counts$events, sum(one$time))
  keep("rate", list(estimate = rate$estimate, lower = rate$conf.int[1], upper = rate$conf.int[2]), risk)
  median <- quantile(survfit(Surv(time, status == 0) ~ 1, one), 0.5)
  keep("follow_up", list(estimate = median$quantile, lower = median$lower, upper = median$upper), risk)
}
