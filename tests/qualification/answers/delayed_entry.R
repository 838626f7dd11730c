d <- subset(shipped("residents"), entry < age)
for (one in split(d, ~sex)) for (time in c(900, 1020)) {
  at <- summary(survfit(Surv(entry, age, death) ~ 1, one), times = time)
  answers_of("kaplan_meier", r_function("survival::survfit"))("survival", curve_row(at, 1), one$sex[1], at = time)
  keep <- answers_of("nelson_aalen", r_function("survival::survfit"))
  keep("cumulative_hazard", list(estimate = at$cumhaz, se = at$std.chaz), one$sex[1], at = time)
}
model <- Surv(entry, age, death) ~ sex
keep_cox(answers_of("cox", r_function("survival::coxph")), "sex=M", coxph(model, d))

# survdiff takes no entry times, but the exact model's score test is the log-rank test.
keep <- answers_of("rank_test", r_function("survival::coxph"))
keep("tests", list(chisq = coxph(model, d, ties = "exact")$score), term = "logrank")

# The exponential likelihood is that of Poisson counts, with the signs of the coefficients reversed.
fit <- glm(death ~ sex + offset(log(age - entry)), poisson, d, epsilon = 1e-14)
keep_coefficients(answers_of("parametric", r_function("stats::glm")), c("intercept", "sex=M"), -coef(fit), vcov(fit))
