d <- transform(shipped("relapse"), risk = factor(risk, c("low", "medium", "high")))
fit <- cmprsk::cuminc(d$time, d$status, d$risk)
at <- cmprsk::timepoints(fit, 365)
DERIVED <- written_out("from cuminc's estimates", "cmprsk::cuminc")
for (risk in levels(d$risk)) {
  states <- summary(survfit(Surv(time, factor(status)) ~ 1, d[d$risk == risk, ]), times = 365)
  for (cause in 1:2) {
    f <- at$est[paste(risk, cause), 1]
    se <- sqrt(at$var[paste(risk, cause), 1])
    answers_of("aalen", r_function("cmprsk::cuminc"))("incidence", list(estimate = f, se = se), risk, term = cause, at = 365)
    keep <- answers_of("aalen", DERIVED)
    keep("incidence", f^exp(c(lower = -Z, upper = Z) * se / (f * log(f))), risk, term = cause, at = 365)
    keep("conditional", list(estimate = f / (1 - at$est[paste(risk, 3 - cause), 1])), risk, term = cause, at = 365)
    found <- list(estimate = states$pstate[cause + 1], se = states$std.err[cause + 1])
    answers_of("delta", r_function("survival::survfit"))("incidence", found, risk, term = cause, at = 365)
  }
}

TESTS <- list(pooled = fit$Tests, stratified = cmprsk::cuminc(d$time, d$status, d$risk, d$site)$Tests)
for (step in names(TESTS)) for (cause in 1:2) {
  test <- setNames(TESTS[[step]][cause, c("stat", "df", "pv")], c("chisq", "df", "p"))
  answers_of(step, r_function("cmprsk::cuminc"))("tests", test, term = cause)
}

f <- at$est[1:3, 1]
precision <- 1 / at$var[1:3, 1]
answers_of("fixed_time_test", DERIVED)("tests", chi_square(sum(precision * (f - weighted.mean(f, precision))^2), 2), at = 365)

keep <- answers_of("fine_gray", r_function("cmprsk::crr"))
model <- cmprsk::crr(d$time, d$status, model.matrix(~ risk + age, d)[, -1], gtol = 1e-10)
keep_coefficients(keep, c("risk=medium", "risk=high", "age"), model$coef, model$var)
keep("fit", list(loglik = model$loglik, loglik_null = model$loglik.null))
curve <- predict(model, c(0, 1, 30))
for (time in c(180, 365)) keep("predicted", list(estimate = curve[findInterval(time, curve[, 1]), 2]), term = "typical", at = time)
