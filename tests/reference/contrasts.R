# Writes contrasts.csv: ratios, second differences, slopes and model comparisons.
# Run from this folder with R 4.2, emmeans 1.8, carData, MASS, nnet and nlme.
suppressMessages({library(emmeans); library(MASS); library(nnet); library(nlme)})
rows <- list()
keep <- function(case, estimate, error = NA, low = NA, high = NA, p = NA) {
  rows[[length(rows) + 1]] <<- data.frame(
    case, estimate, std_error = error, conf_low = low, conf_high = high, p_value = p)
}
grid <- function(case, found) {
  table <- as.data.frame(summary(found, infer = TRUE, adjust = "none"))
  at <- which(names(table) == "SE")
  keep(case, table[[at - 1]], table$SE, table[[at + 2]], table[[at + 3]], table$p.value)
}

data(Cowles, package = "carData")
tight <- glm.control(1e-14)
fit <- glm(volunteer ~ sex * neuroticism + neuroticism * extraversion, binomial, Cowles, control = tight)
at <- list(neuroticism = c(5, 20))
means <- emmeans(fit, ~ sex * neuroticism, at = at)
grid("difference", contrast(regrid(means), "revpairwise", by = "neuroticism"))
grid("ratio", contrast(regrid(means, "log"), "revpairwise", by = "neuroticism", type = "response"))
grid("odds_ratio", contrast(means, "revpairwise", by = "neuroticism", type = "response"))
grid("second difference", contrast(regrid(means), interaction = "revpairwise"))
grid("second ratio", contrast(regrid(means, "log"), interaction = "revpairwise", type = "response"))
grid("logit slope", emtrends(fit, ~ sex * neuroticism, "extraversion", at = at))
# emtrends(regrid = "response") takes the link's slope as known, so its errors are not the delta
# method's. A contrast of nearby probabilities has the right ones.
at$extraversion <- mean(Cowles$extraversion) + c(-5e-4, 5e-4)
near <- regrid(emmeans(fit, ~ extraversion * sex * neuroticism, at = at))
slopes <- contrast(near, list(slope = c(-1000, 1000)), by = c("sex", "neuroticism"))
grid("slope", slopes)
grid("slope difference", contrast(slopes, "revpairwise", by = "neuroticism"))

data(Prestige, package = "carData")
line <- lm(prestige ~ log(income) * type + education, Prestige)
grid("log slope", emtrends(line, ~ income * type, "income", at = list(income = c(2000, 9000)), delta.var = 1e-4))

data(WVS, package = "carData")
ordered <- polr(poverty ~ gender * age + religion, WVS, Hess = TRUE, control = list(reltol = 1e-14))
chances <- emmeans(ordered, ~ gender * age | poverty, at = list(age = c(25, 70), religion = "yes"), mode = "prob")
grid("ordinal second difference", contrast(chances, interaction = "revpairwise"))

complete <- na.omit(Prestige)
lines <- lapply(c("prestige ~ education", "prestige ~ education + type", "prestige ~ education * type + log(income)"), function(f) lm(as.formula(f), complete))
found <- do.call(anova, lines)
keep("linear models", found$F[-1], p = found$`Pr(>F)`[-1])
found <- anova(glm(volunteer ~ sex, binomial, Cowles), fit, test = "LRT")
keep("logit models", found$Deviance[-1], p = found$`Pr(>Chi)`[-1])
found <- anova(glm.nb(Days ~ Eth, quine), glm.nb(Days ~ Eth + Age, quine))
keep("negative binomial models", found[2, "LR stat."], p = found[2, "Pr(Chi)"])

data(sleepstudy, package = "lme4")
limits <- intervals(lme(Reaction ~ Days, sleepstudy, ~ Days | Subject))
sds <- rbind(as.matrix(limits$reStruct$Subject[1:2, ]), limits$sigma)
keep("standard deviations", sds[, 2], low = sds[, 1], high = sds[, 3])

write.csv(do.call(rbind, rows), "contrasts.csv", row.names = FALSE)
