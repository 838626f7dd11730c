d <- shipped("visits")
fit <- survreg(Surv(ifelse(lower == 0, NA, lower), upper, type = "interval2") ~ factor(treat), d, rel.tolerance = 1e-12)
keep <- answers_of("parametric", r_function("survival::survreg"))
keep_coefficients(keep, c("intercept", "treat=2"), coef(fit), vcov(fit))
keep("coefficients", list(estimate = fit$scale), term = "scale")
keep("fit", list(loglik = fit$loglik[2]))

# survfit stops its search at about four digits, so this runs the self-consistency steps to the end.
keep <- answers_of("turnbull", written_out("self-consistency, and the information"))
for (one in split(d, ~treat)) {
  upper <- ifelse(is.na(one$upper), Inf, one$upper)
  ends <- sort(unique(upper))
  holds <- outer(upper, ends, ">=") & (outer(one$lower, ends, "<") | outer(upper, ends, "==") & one$lower == upper)
  mass <- rep(1 / length(ends), length(ends))
  for (pass in 1:50000) mass <- mass * colMeans(holds / drop(holds %*% mass))
  used <- which(mass > 1e-9)
  # The last mass is one minus the others.
  scores <- (holds[, head(used, -1)] - holds[, tail(used, 1)]) / drop(holds %*% mass)
  variance <- solve(crossprod(scores))
  for (time in c(12, 20, 36)) {
    gone <- ends[head(used, -1)] <= time
    keep("survival", list(estimate = sum(mass[ends > time]), se = sqrt(sum(variance[gone, gone]))), one$treat[1], at = time)
  }
}
