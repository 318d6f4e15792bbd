# Writes imputed.csv, five imputations of 80 made-up cases, and imputations.csv, what mice pools
# from them. Run from this folder with R's mice, mitml, nnet and MASS.
suppressMessages(library(mice))
set.seed(1)
n <- 80
x <- round(rnorm(n, 10, 2), 1); z <- round(runif(n, 1, 9), 1); g <- factor(sample(c("a", "b", "c"), n, TRUE))
y <- round(0.5 * x + log(z) + (g == "b") + rnorm(n), 1)
grade <- cut(y + rnorm(n), c(-Inf, 6, 7.5, Inf), c("low", "mid", "top"))
cases <- data.frame(y, x, z, g, grade)
for (column in names(cases)) cases[sample(n, 12), column] <- NA
imputed <- mice(cases, m = 5, printFlag = FALSE)
write.csv(complete(imputed, "long"), "imputed.csv", row.names = FALSE, quote = FALSE)

rows <- list()
keep <- function(case, estimate, std_error = NA, df = NA)
  rows[[length(rows) + 1]] <<- data.frame(case, estimate = unname(estimate), std_error, df)
pooled <- function(case, fits) with(summary(pool(fits)), keep(case, estimate, std.error, df))
linear <- with(imputed, lm(y ~ g + x + log(z)))
pooled("linear", linear)
pooled("binary", with(imputed, glm(grade == "top" ~ g + x, binomial, control = list(epsilon = 1e-14))))
pooled("multinomial", with(imputed, nnet::multinom(grade ~ z + x, trace = FALSE, reltol = 1e-15, maxit = 999)))
pooled("ordinal", with(imputed, MASS::polr(grade ~ g + x, Hess = TRUE, control = list(reltol = 1e-15))))

# Each fit's predictions, pooled one at a time.
for (at in c(7, 13)) {
  each <- sapply(linear$analyses, function(fit) unlist(predict(fit, data.frame(x = at, z = 3, g = "b"), se.fit = TRUE)[1:2]))
  with(pool.scalar(each[1, ], each[2, ]^2, n, 5), keep("curve", qbar, sqrt(t), df))
}

with(as.data.frame(D1(linear, with(imputed, lm(y ~ x + log(z))))$result), keep("D1", F.value, df = df2))
write.csv(do.call(rbind, rows), "imputations.csv", row.names = FALSE)
