# Writes pairs_and_scores.csv: adjusted pairs, mean scores and latent bands.
# Run from this folder with R 4.2, emmeans 1.8 and MASS.
suppressMessages({library(emmeans); library(MASS)})
rows <- list()
keep <- function(case, found, adjust = "none") {
  table <- as.data.frame(summary(found, infer = TRUE, adjust = adjust))
  at <- which(names(table) == "SE")
  rows[[length(rows) + 1]] <<- data.frame(
    case, estimate = table[[at - 1]], std_error = table$SE,
    conf_low = table[[at + 2]], conf_high = table[[at + 3]], p_value = table$p.value)
}
# Each later level less each earlier one, in the order of effectwidget's tables.
later_first <- function(means, ...) {
  found <- pairs(means, ...)
  found@linfct <- -found@linfct
  found
}

sprays <- emmeans(lm(count ~ spray, InsectSprays), "spray")
counts <- glm(breaks ~ tension * wool, poisson, warpbreaks, control = glm.control(1e-14))
looms <- emmeans(counts, ~ tension | wool)
cars <- transform(mtcars, cyl = factor(cyl))
trends <- emtrends(lm(mpg ~ wt * cyl, cars), "cyl", "wt")
for (adjust in c("holm", "tukey")) {
  keep(paste("sprays", adjust), later_first(sprays), adjust)
  keep(paste("ratios", adjust), update(later_first(looms), type = "response"), adjust)
  keep(paste("slopes", adjust), later_first(trends), adjust)
}
keep("against A", contrast(sprays, "trt.vs.ctrl"), "holm")
keep("second", contrast(regrid(looms), interaction = "revpairwise", by = NULL), "holm")

mental <- read.csv("mental_impairment.csv")
fit <- polr(factor(impair) ~ ses + life, mental, Hess = TRUE, control = list(reltol = 1e-15))
at <- list(life = c(0, 4, 9), ses = 0:1)
scores <- emmeans(fit, ~ life * ses, at = at, mode = "mean.class")
keep("mean", scores)
keep("mean gaps", contrast(scores, "revpairwise", by = "life"))
keep("latent", emmeans(fit, ~ life * ses, at = at, mode = "latent"))
write.csv(do.call(rbind, rows), "pairs_and_scores.csv", row.names = FALSE)
