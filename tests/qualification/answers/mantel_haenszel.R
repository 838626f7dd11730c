d <- transform(shipped("centres"), treated = arm == "Treated", responded = response == "yes")
fit <- mantelhaen.test(xtabs(count ~ treated + responded + centre, d), correct = FALSE)
keep <- answers_of("mantel_haenszel", r_function("stats::mantelhaen.test"))
keep("tests", list(chisq = fit$statistic, p = fit$p.value), term = "mantel_haenszel")
keep("odds_ratio", list(estimate = fit$estimate, lower = fit$conf.int[1], upper = fit$conf.int[2]), "Treated", "Control")

# Breslow and Day's is Pearson's statistic of a logistic model held at the common odds ratio.
cells <- aggregate(cbind(yes = count * responded, no = count * !responded) ~ treated + centre, d, sum)
cells$shift <- log(fit$estimate) * cells$treated
held <- glm(cbind(yes, no) ~ centre + offset(shift), binomial, cells, epsilon = 1e-13)
keep <- answers_of("mantel_haenszel", written_out("Breslow-Day from glm's residuals"))
keep("tests", chi_square(sum(residuals(held, "pearson")^2), 5), term = "breslow_day")
