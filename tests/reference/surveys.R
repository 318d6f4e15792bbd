# Writes surveys.csv: averages over a survey's rows, and a subpopulation's df.
# Run from this folder with R's survey package, and carData or the path of its Chile as a CSV file.
suppressMessages(library(survey))
rows <- list()
keep <- function(case, estimate, error = NA)
  rows[[length(rows) + 1]] <<- data.frame(case, estimate = c(unname(estimate)), std_error = c(unname(error)))

# The made-up design of remedies.R.
path <- commandArgs(trailingOnly = TRUE)
Chile <- if (length(path)) read.csv(path, na.strings = "", stringsAsFactors = TRUE) else carData::Chile
chile <- transform(Chile, w = 1 + seq_along(age) %% 7, yes = as.numeric(vote == "Y"))
chile$region[chile$region == "SA"] <- "M"
design <- svydesign(~population, strata = ~region, weights = ~w, nest = TRUE, data = chile)
known <- subset(design, !is.na(yes) & !is.na(statusquo))

# With the cells' shares and means as functions of totals, svycontrast linearises both at once.
known <- update(known, high = as.numeric(statusquo > 0), male = as.numeric(sex == "M"))
cells <- list(fl = quote((1 - male) * (1 - high)), fh = quote((1 - male) * high), ml = quote(male * (1 - high)), mh = quote(male * high))
for (cell in names(cells)) {
  known$variables[[paste0("n", cell)]] <- eval(cells[[cell]], known$variables)
  known$variables[[paste0("y", cell)]] <- eval(cells[[cell]], known$variables) * known$variables$yes
}
totals <- svytotal(reformulate(c(paste0("n", names(cells)), paste0("y", names(cells)))), known)
female <- quote((yfl / nfl * (nfl + nml) + yfh / nfh * (nfh + nmh)) / (nfl + nml + nfh + nmh))
male <- quote((yml / nml * (nfl + nml) + ymh / nmh * (nfh + nmh)) / (nfl + nml + nfh + nmh))
contrast <- function(case, ...) { found <- svycontrast(totals, list(...)); keep(case, coef(found), SE(found)) }
contrast("margins", a = female, b = male)
contrast("difference", a = bquote(.(male) - .(female)))
contrast("ratio", a = bquote(.(male) / .(female)))

# svypredmeans leaves out the covariance of the rows' error with the coefficients', so add that.
tight <- glm.control(1e-13, 100)
near <- svypredmeans(svyglm(yes ~ statusquo, known, family = quasibinomial, control = tight), ~sex)
fit <- svyglm(yes ~ statusquo + male, known, family = quasibinomial, control = tight)
w <- weights(known)
x <- model.matrix(fit)
influence <- (x * (fit$y - fitted(fit))) %*% solve(crossprod(x, x * w * fitted(fit) * (1 - fitted(fit))))
cross <- sapply(0:1, function(value) {
  x[, "male"] <- value
  p <- plogis(c(x %*% coef(fit)))
  both <- cbind(rows = (p - weighted.mean(p, w)) / sum(w), fit = c(influence %*% colSums(x * w * p * (1 - p))) / sum(w))
  vcov(svytotal(both, known))[1, 2]
})
sexes <- match(c("F", "M"), names(coef(near)))
keep("svypredmeans", coef(near)[sexes], sqrt(SE(near)[sexes]^2 + 2 * cross))

small <- subset(design, population < 100000 & !is.na(statusquo))
found <- svymean(~statusquo, small)
keep("domain mean", coef(found), SE(found))
keep("domain df", degf(small))

write.csv(do.call(rbind, rows), "surveys.csv", row.names = FALSE)
