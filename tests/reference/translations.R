# Writes translations.csv: the calls of docs/translations.md, whose numbers should be ours.
# Run from this folder with R 4.2, effects 4.2, ggeffects 1.2, emmeans 1.8 and carData.
suppressMessages({library(effects); library(ggeffects)})
# ggeffects holds a column of integers at its median.
d <- transform(carData::Arrests, x = 1 * age, g = colour, z = 1 * checks)
m <- glm(released ~ x * g + z + employed, binomial, d, control = glm.control(1e-14))
x <- "x [20, 30]"
along <- function(...) as.data.frame(Effect("x", m, xlevels = list(x = c(20, 30)), ...))[c(2, 4, 5)]
gg <- function(found) as.data.frame(found)[c("predicted", "conf.low", "conf.high")]
found <- list(
  "ggeffect" = gg(ggeffect(m, x)),
  "ggeffect level" = gg(ggeffect(m, x, ci.lvl = 0.9)),
  "ggpredict held" = gg(ggpredict(m, x, condition = c(z = 3))),
  "ggpredict median" = gg(ggpredict(m, x, typical = "median")),
  "ggemmeans" = gg(ggemmeans(m, x)),
  "Effect held" = along(fixed.predictors = list(given.values = c(z = 3))),
  "Effect median" = along(fixed.predictors = list(typical = median)),
  "Effect equal" = along(fixed.predictors = list(given.values = "equal"))
)
rows <- Map(function(case, own) {
  data.frame(case, setNames(own, c("estimate", "conf_low", "conf_high")))
}, names(found), found)
write.csv(do.call(rbind, rows), "translations.csv", row.names = FALSE)
