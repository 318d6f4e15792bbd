# Writes remedies.csv: survey, penalised and partial proportional-odds fits.
# Run from this folder with R 4.2, survey 4.1, brglm2 0.9, ordinal 2022.11 and carData.
suppressMessages({library(survey); library(brglm2); library(ordinal)})
rows <- list()
keep <- function(case, estimate, error = NA) {
  term <- if (is.null(names(estimate))) seq_along(estimate) else names(estimate)
  rows[[length(rows) + 1]] <<- data.frame(case, term, estimate = unname(estimate), std_error = unname(error))
}
fitted <- function(case, fit) keep(case, coef(fit), sqrt(diag(vcov(fit))))
tight <- glm.control(1e-13, 100)

data(CES11, package = "carData")
ces <- svydesign(~1, strata = ~province, weights = ~weight, data = CES11)
fitted("ces binary", svyglm(abortion ~ importance + gender + urban, ces, family = quasibinomial, control = tight))
fitted("weights alone", svyglm(abortion ~ gender, svydesign(~1, weights = ~weight, data = CES11), family = quasibinomial, control = tight))
ces <- update(ces, importance = factor(importance, c("not", "notvery", "somewhat", "very")))
fitted("ces ordinal", svyolr(importance ~ gender + urban, ces, control = list(reltol = 1e-15, maxit = 1000)))
fitted("ces first dichotomy", svyglm(I(importance != "not") ~ gender + urban, ces, family = quasibinomial, control = tight))
fitted("ces second dichotomy", svyglm(I(importance != "notvery") ~ gender + urban, subset(ces, importance != "not"), family = quasibinomial, control = tight))

# A made-up design for Chile: cluster labels repeat across strata, and some values are missing.
data(Chile, package = "carData")
chile <- transform(Chile, w = 1 + seq_along(age) %% 7, yes = vote == "Y", part = ifelse(population == 3750, NA, vote == "Y"))
chile$region[chile$region == "SA"] <- "M"  # which has only one
design <- svydesign(~population, strata = ~region, weights = ~w, nest = TRUE, data = chile)
formula <- yes ~ education + sex + statusquo
logit <- svyglm(formula, design, family = quasibinomial, control = tight)
fitted("logit", logit)
fitted("probit", svyglm(formula, design, family = quasibinomial("probit"), control = tight))
keep("test", c(F = regTermTest(logit, ~education, df = degf(design))$Ftest, df = degf(design)))
fitted("whole clusters missing", svyglm(part ~ sex, design, family = quasibinomial, control = tight))
fitted("linear", svyglm(statusquo ~ age + sex, design))
fitted("count", svyglm(age ~ education + statusquo, design, family = quasipoisson, control = tight))
fitted("clusters alone", svyglm(statusquo ~ age, svydesign(~population, weights = ~1, data = chile)))
fitted("strata alone", svyglm(statusquo ~ age, svydesign(~1, strata = ~region, weights = ~1, data = chile)))
# With one factor, a multinomial logit is a set of log ratios of totals.
totals <- svytotal(~interaction(education, sex), design, na.rm = TRUE)
ratio <- function(j, k) bquote(log(.(as.name(names(totals)[j])) / .(as.name(names(totals)[k]))))
gap <- function(j) bquote(.(ratio(j + 3, 4)) - .(ratio(j, 1)))
fitted("multinomial", svycontrast(totals, list(a = ratio(2, 1), b = gap(2), c = ratio(3, 1), d = gap(3))))

exact <- function(type) brglmControl(epsilon = 1e-11, maxit = 5000, type = type, slowit = 0.3)
cars <- transform(mtcars, carb = factor(carb), gear = factor(gear), cyl = factor(cyl))
firth <- function(formula, family, type) glm(formula, family, cars, method = brglmFit, control = exact(type))
fitted("firth logit", firth(am ~ wt + carb, binomial, "AS_mean"))
fitted("firth probit", firth(am ~ wt + gear, binomial("probit"), "MPL_Jeffreys"))
fitted("firth cloglog", firth(vs ~ cyl + wt, binomial("cloglog"), "MPL_Jeffreys"))
fitted("firth count", firth(I(vs * (gear == 4) * hp) ~ cyl + wt, poisson, "AS_mean"))
several <- brmultinom(gear ~ wt + cyl, cars, control = exact("AS_mean"))
keep("firth multinomial", c(t(coef(several))), c(t(summary(several)$standard.errors)))

data(WVS, package = "carData")
strict <- clm.control(gradTol = 1e-9)
for (link in c("logit", "cloglog"))
  fitted(paste("free", link), clm(poverty ~ gender + religion + age, nominal = ~country, data = WVS, link = link, control = strict))
parallel <- clm(poverty ~ gender + religion + age + country, data = WVS, control = strict)
terms <- c("gender", "religion", "age", "country")
keep("by term", sapply(terms, function(term) {
  wider <- clm(reformulate(setdiff(terms, term), "poverty"), nominal = reformulate(term), data = WVS)
  2 * as.numeric(logLik(wider) - logLik(parallel))
}))
free <- clm(poverty ~ gender + religion + age, nominal = ~country, data = WVS, control = strict)
found <- drop1(free, test = "Chisq")[-1, ]
keep("free tests", setNames(found$LRT, rownames(found)))
keep("free deviance", -2 * as.numeric(logLik(free)))
new <- data.frame(gender = "male", religion = "yes", age = 30, country = levels(WVS$country))
chances <- predict(free, new, se.fit = TRUE)
keep("free probabilities", c(chances$fit), c(chances$se.fit))

write.csv(do.call(rbind, rows), "remedies.csv", row.names = FALSE)
