# Writes checks.csv and prediction_intervals.csv.
# Run from this folder with R 4.2, MASS, carData, lmtest 0.9 and lme4 1.1.
suppressMessages({library(splines); library(MASS); library(carData); library(lmtest); library(lme4)})
tests <- list()
keep <- function(case, check, term, statistic, df, p_value)
  tests[[length(tests) + 1]] <<- data.frame(case, check, term, statistic, df, p_value)
by_f <- function(case, term, small, large) {
  found <- anova(small, large)[2, ]
  keep(case, "shape", term, found$F, found$Df, found$`Pr(>F)`)
}
by_rao <- function(case, check, term, small, large) {
  found <- anova(small, large, test = "Rao")[2, ]
  keep(case, check, term, found$Rao, found$Df, found$`Pr(>Chi)`)
}
by_lmtest <- function(case, check, found)
  keep(case, check, "", unname(found$statistic), found$parameter[[1]], unname(found$p.value))
exact <- glm.control(1e-14, 100)

crash <- lm(accel ~ times, mcycle)
by_f("mcycle", "times", crash, lm(accel ~ ns(times, 4), mcycle))
by_lmtest("mcycle", "variance", bptest(crash, ~ fitted(crash), data = mcycle))

jobs <- lm(prestige ~ log(income) + education + women, Prestige)
by_f("prestige", "income", jobs, update(jobs, . ~ . + ns(log(income), 4)))
by_f("prestige", "education", jobs, update(jobs, . ~ . + ns(education, 4)))
by_lmtest("prestige", "link", resettest(jobs, power = 2))
by_lmtest("prestige", "variance", bptest(jobs, ~ fitted(jobs), data = Prestige))

for (link in c("logit", "probit")) {
  wells <- glm(switch ~ arsenic + distance + association, binomial(link), Wells, control = exact)
  by_rao(link, "shape", "arsenic", wells, update(wells, . ~ . - arsenic + ns(arsenic, 4)))
  by_rao(link, "shape", "distance", wells, update(wells, . ~ . - distance + ns(distance, 4)))
  square <- predict(wells)^2
  by_rao(link, "link", "", wells, update(wells, . ~ . + square))
}
onset <- glm(cbind(Menarche, Total - Menarche) ~ Age, binomial, menarche, control = exact)
by_rao("menarche", "shape", "Age", onset, update(onset, . ~ ns(Age, 4)))
write.csv(do.call(rbind, tests), "checks.csv", row.names = FALSE)

limits <- function(case, found) data.frame(case, setNames(data.frame(found), c("estimate", "conf_low", "conf_high")))
new <- data.frame(education = c(7, 11, 15), income = 5000, women = 30)
logged <- lm(log(prestige) ~ log(income) + education + women, Prestige)
# lme4 has no prediction intervals, so these add up its variances, for a new subject.
sleep <- lmer(Reaction ~ Days + (Days | Subject), sleepstudy)
x <- cbind(1, c(0, 4, 9))
spread <- sqrt(rowSums(x %*% (as.matrix(vcov(sleep)) + VarCorr(sleep)$Subject) * x) + sigma(sleep)^2)
write.csv(rbind(
  limits("plain", predict(jobs, new, interval = "prediction", level = 0.9)),
  limits("logged", exp(predict(logged, new, interval = "prediction", level = 0.9))),
  limits("mixed", drop(x %*% fixef(sleep)) + outer(spread, qnorm(c(0.5, 0.05, 0.95))))
), "prediction_intervals.csv", row.names = FALSE)
