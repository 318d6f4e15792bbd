# Writes biochemists.csv: pscl's two-part models, with standard errors by the delta method.
library(pscl)
data(bioChemists)
at <- data.frame(fem = "Women", mar = "Single", kid5 = 1, phd = 3, ment = c(0, 5, 20))
fits <- list(
  "inflated poisson" = zeroinfl(art ~ fem + kid5 + ment | mar + phd + ment, bioChemists),
  "inflated negbin" = zeroinfl(art ~ fem + kid5 + ment | mar + phd + ment, bioChemists,
                               dist = "negbin"),
  "hurdle poisson" = hurdle(art ~ fem + mar + kid5 + phd + ment, bioChemists,
                            zero.dist = "poisson")
)
rows <- NULL
for (name in names(fits)) for (scale in c("response", "count", "zero")) {
  fit <- fits[[name]]
  predicted <- function(b) {
    fit$coefficients <- relist(b, fit$coefficients)
    if (scale == "zero") predict(fit, at, type = "prob")[, 1] else predict(fit, at, type = scale)
  }
  b <- coef(fit)
  slopes <- sapply(seq_along(b), function(i) {
    step <- 1e-6 * (seq_along(b) == i)
    (predicted(b + step) - predicted(b - step)) / 2e-6
  })
  error <- sqrt(diag(slopes %*% vcov(fit) %*% t(slopes)))
  # pscl's covariance leaves out the dispersion, on which a negative binomial's zeros depend.
  if (name == "inflated negbin" && scale == "zero") error <- NA
  rows <- rbind(rows, data.frame(model = name, scale, ment = at$ment,
                                 estimate = signif(predicted(b), 8), std_error = signif(error, 8)))
}
write.csv(rows, "biochemists.csv", row.names = FALSE)
