# Simulates a two-stage stratified sample, and writes the figures that R's survey package gives for it.
# From this folder: Rscript make.R

suppressPackageStartupMessages(library(survey))
set.seed(1990)

clusters <- data.frame(stratum = rep(1:10, each = 2), cluster = 1:20, clusters = rep(sample(6:40, 10), each = 2))
clusters$sampled <- sample(8:25, 20, replace = TRUE)
clusters$persons <- clusters$sampled * sample(2:9, 20, replace = TRUE)
d <- clusters[rep(1:20, clusters$sampled), ]
n <- nrow(d)
d$person <- seq_len(n)
d$w <- d$clusters / 2 * d$persons / d$sampled
d$sex <- sample(1:2, n, replace = TRUE)
d$age <- sample(16:80, n, replace = TRUE)
d$income <- round(exp(9.5 + 0.01 * d$age + rnorm(20, sd = 0.25)[d$cluster] + rnorm(n, sd = 0.6)))
d$rent <- round(2000 + 0.15 * d$income * runif(n, 0.5, 1.5))
d$tenure <- 1 + (d$income * runif(n) > 9000) + (runif(n) < 0.3)
d$sampled <- NULL

clustered <- svydesign(~cluster, strata = ~stratum, weights = ~w, data = d)
fay <- as.svrepdesign(clustered, "Fay", fay.rho = 0.5, mse = TRUE)
bootstrap <- as.svrepdesign(clustered, "subbootstrap", replicates = 20, mse = TRUE)
factors <- function(design, prefix) {
  values <- weights(design, "replication")
  setNames(as.data.frame(as.matrix(values)), paste0(prefix, seq_len(ncol(as.matrix(values)))))
}
write.csv(cbind(d, factors(fay, "fay"), factors(bootstrap, "boot")), "simulated.csv", row.names = FALSE)

totals <- c(`(Intercept)` = 17000, age = 800000)
designs <- list(
  taylor = clustered,
  finite = svydesign(~cluster, strata = ~stratum, weights = ~w, fpc = ~clusters, data = d),
  two_stages = svydesign(~cluster + person, strata = ~stratum, weights = ~w, fpc = ~clusters + persons, data = d),
  calibrated = calibrate(clustered, ~age, totals),
  jackknife = as.svrepdesign(clustered, "JKn", mse = TRUE),
  jackknife_about_mean = as.svrepdesign(clustered, "JKn", mse = FALSE),
  calibrated_jackknife = calibrate(as.svrepdesign(clustered, "JKn", mse = TRUE), ~age, totals, compress = FALSE),
  fay = fay,
  bootstrap = bootstrap
)

lower_quantile <- function(y, w, p) sort(y)[which(cumsum(w[order(y)]) >= p * sum(w))[1]]
refitted <- list(
  gini = function(w, d) sum(outer(w, w) * abs(outer(d$income, d$income, "-"))) / (2 * sum(w) * sum(w * d$income)),
  share_ratio = function(w, d) {
    y <- d$income
    sum((w * y)[y > lower_quantile(y, w, 0.8)]) / sum((w * y)[y <= lower_quantile(y, w, 0.2)])
  },
  median = function(w, d) lower_quantile(d$income, w, 0.5),
  interpolated = function(w, d) {
    x <- lower_quantile(d$age, w, 0.5)
    x + (sum(w) / 2 - sum(w[d$age < x])) / sum(w[d$age == x])
  }
)

figures <- function(name) {
  design <- update(designs[[name]], poor = 1 * (income < 15000), entropy = income * log(income), one = 1,
                   logarithm = log(income))
  is_replicated <- inherits(design, "svyrep.design")
  of_totals <- function(variables, formula) {
    found <- if (is_replicated) svytotal(variables, design, return.replicates = TRUE) else svytotal(variables, design)
    svycontrast(found, formula)
  }
  found <- list(
    total = svytotal(~income, design),
    count = svytotal(~poor, design),
    mean = svymean(~income, design),
    proportion = svymean(~poor, design),
    ratio = svyratio(~rent, ~income, design),
    by_sex = svyby(~income, ~sex, design, svymean),
    old = svymean(~income, subset(design, age >= 50)),
    regression = svyglm(rent ~ income + age, design),
    logistic = svyglm(poor ~ age, design, family = quasibinomial(), control = list(epsilon = 1e-13)),
    geometric_mean = of_totals(~logarithm + one, quote(exp(logarithm / one))),
    theil = of_totals(~entropy + income + one, quote(entropy / income - log(income / one)))
  )
  if (name %in% c("fay", "bootstrap")) found <- c(found, lapply(refitted, function(f) withReplicates(design, f)))
  do.call(rbind, lapply(names(found), function(key) {
    data.frame(design = name, name = key, estimate = as.vector(coef(found[[key]])), se = as.vector(SE(found[[key]])))
  }))
}
write.csv(do.call(rbind, lapply(names(designs), figures)), "figures.csv", row.names = FALSE)
