# Writes multilevel.csv: lme4's predictions for a typical group, one group and the population.
# Run from this folder with R 4.2 and lme4 1.1.
suppressMessages(library(lme4))
rows <- list()
keep <- function(case, fit, new, z, group) {
  x <- model.matrix(delete.response(terms(fit)), new)
  eta <- drop(x %*% fixef(fit))
  sd <- sqrt(rowSums(z %*% VarCorr(fit)[[1]] * z))
  inverse <- family(fit)$linkinv
  over_groups <- function(eta, sd)
    integrate(function(u) inverse(eta + sd * u) * dnorm(u), -9, 9, rel.tol = 1e-10)$value
  rows[[case]] <<- data.frame(
    case, eta, std_error = sqrt(rowSums(x %*% as.matrix(vcov(fit, use.hessian = FALSE)) * x)),
    one_group = predict(fit, cbind(new, group), type = "response"),
    population = mapply(over_groups, eta, sd))
}
tight <- glmerControl("bobyqa")
herds <- glmer(cbind(incidence, size - incidence) ~ period + (1 | herd), cbpp, binomial, control = tight)
keep("cbpp", herds, data.frame(period = factor(1:4)), matrix(1, 4), data.frame(herd = "7"))
days <- c(0, 4, 9)
sleep <- lmer(Reaction ~ Days + (Days | Subject), sleepstudy)
keep("sleep", sleep, data.frame(Days = days), cbind(1, days), data.frame(Subject = "309"))
verbal <- glmer(r2 ~ Anger + (situ | id), subset(VerbAgg, as.integer(id) <= 80), binomial, control = tight)
new <- data.frame(Anger = c(15, 25), situ = "self")
keep("verbal", verbal, new, matrix(1, 2, 2), data.frame(id = "9"))
fits <- glmer(y ~ period + (period | subject), MASS::epil, poisson, control = tight)
keep("epil", fits, data.frame(period = 1:4), cbind(1, 1:4), data.frame(subject = 25))
write.csv(do.call(rbind, rows), "multilevel.csv", row.names = FALSE)
