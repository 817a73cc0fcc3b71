# Writes r_risk_models.json from simulated.csv. Run in this folder: Rscript make_risk_models.R
suppressMessages({library(survival); library(survey); library(lme4); library(jsonlite)})
d <- read.csv("simulated.csv")
design <- svydesign(~psu, strata = ~stratum, weights = ~w, data = d)
tight <- coxph.control(eps = 1e-12, toler.chol = 1e-13, iter.max = 100, outer.max = 100)
model <- function(f, n = length(coef(f))) list(coef = unname(coef(f))[1:n], se = unname(sqrt(diag(vcov(f))))[1:n])
out <- list(risk_model_versions = sapply(c("survival", "survey", "lme4"), function(p) format(packageVersion(p))))

# Describing
out$log_rank_strata <- survdiff(Surv(time, died) ~ g + strata(stratum), d)$chisq
f <- survfit(Surv(exact, died) ~ g, d, conf.type = "log-log")
out$quantiles <- lapply(quantile(f, c(0.25, 0.5, 0.9)), function(m) as.vector(t(m)))
out$restricted_mean <- unname(summary(f, rmean = 8)$table[, c("rmean", "se(rmean)")])
test <- function(t) unname(c(t$statistic, t$parameter, t$p.value))
out$pearson <- test(chisq.test(table(d$g, d$died), correct = FALSE))
out$rao_scott <- test(svychisq(~g + died, design))
out$rao_scott_subset <- test(svychisq(~g + died, subset(design, x > 1)))
out$welch <- test(t.test(x ~ died, d))
out$design_t <- test(svyttest(x ~ died, design))
out$welch_three <- test(oneway.test(x ~ g, d))
out$kruskal <- test(kruskal.test(time ~ g, d))
out$quartiles <- unname(sapply(split(d$x, d$g), quantile, 1:3 / 4, type = 2))
out$rao_scott_three <- test(svychisq(~g + cause, design))
out$column_shares <- with(svyby(~g, ~cause, design, svymean), list(share = c(ga, gb, gc), se = c(se.ga, se.gb, se.gc)))
out$design_means_three <- with(regTermTest(svyglm(x ~ g, design), ~g), c(Ftest, df, ddf, p))
out$design_ranks <- sapply(c(exact ~ died, exact ~ g), function(f) svyranktest(f, subset(design, !duplicated(exact)))$p.value)
out$fisher <- with(head(d, 30), c(fisher.test(g, cause)$p.value, fisher.test(g, died)$p.value, fisher.test(x > 1, died)$p.value))
out$fisher_large <- with(head(d, 120), fisher.test(psu, died, workspace = 2e8)$p.value)
out$rate_ratio <- with(d[d$g != "c", ], poisson.test(rev(tapply(died, g, sum)), rev(tapply(exact, g, sum)))$conf.int[1:2])

# Predictions and residuals of Cox's model
new <- data.frame(x = c(-1, 0.5), g = c("a", "b"), stratum = c(0, 3))
for (ties in c("efron", "breslow")) {
  f <- coxph(Surv(entry, stop, died) ~ x + g + strata(stratum), d, ties = ties, control = tight)
  out[[paste0("predicted_", ties)]] <- summary(survfit(f, new), times = c(2, 7))[c("surv", "std.err")]
}
f <- coxph(Surv(exact, died) ~ x + g, d, control = tight)
out$schoenfeld <- as.vector(cox.zph(f, terms = FALSE)$y)
smaller <- coxph(Surv(exact, died) ~ x, d, control = tight)
out$cox_compared <- c(anova(smaller, f)$Chisq[2], AIC(f))

# Effects that change with age, with late entry, and a frailty beside them
d$family <- d$psu %% 10 + 10 * (d$child > 3)  # made from the outcome, so that families differ
s <- survSplit(Surv(entry, stop, died) ~ ., d, cut = c(1.5, 4.5), episode = "band")
for (b in 1:3) s[[paste0("x", b)]] <- s$x * (s$band == b)
out$by_age <- model(coxph(Surv(entry, stop, died) ~ x1 + x2 + x3 + g + strata(stratum), s, control = tight))
profile <- function(theta) coxph(Surv(entry, stop, died) ~ x1 + x2 + x3 + g + strata(stratum) + frailty(family, theta = theta, sparse = FALSE), s, control = tight)
best <- optimize(function(theta) profile(theta)$history[[1]]$c.loglik, c(0.01, 5), maximum = TRUE, tol = 1e-9)
out$frailty <- c(model(profile(best$maximum), 5), list(theta = best$maximum, loglik = best$objective))

# Profile-likelihood intervals of variances: one at 0, and one that the data say little of
limits <- function(loglik, plain) {
  best <- optimize(loglik, c(1e-4, 3), maximum = TRUE, tol = 1e-9)
  above <- function(theta) loglik(theta) - max(best$objective, plain) + qchisq(0.95, 1) / 2
  c(if (above(1e-4) < 0) uniroot(above, c(1e-4, best$maximum), tol = 1e-9)$root else 0,
    uniroot(above, c(best$maximum, 5), tol = 1e-9)$root)
}
d$pair <- (seq_len(nrow(d)) - 1) %/% 2
for (group in c("pair", "psu", "family")) {
  s <- if (group == "family") d[1:250, ] else d
  s$group <- s[[group]]
  out[[paste0("frailty_limits_", group)]] <- limits(
    function(theta) coxph(Surv(exact, died) ~ x + frailty(group, theta = theta, sparse = FALSE), s, control = tight)$history[[1]]$c.loglik,
    coxph(Surv(exact, died) ~ x, s, control = tight)$loglik[2])
  deviance <- glmer(died ~ x + (1 | group), s, binomial, nAGQ = 25, devFunOnly = TRUE)
  plain <- glm(died ~ x, binomial, s)
  out[[paste0("intercept_limits_", group)]] <- limits(
    function(variance) -optim(coef(plain), function(b) deviance(c(sqrt(variance), b)), control = list(reltol = 1e-13))$value / 2,
    c(logLik(plain)))
}

# A yes-or-no outcome
exact <- glm.control(epsilon = 1e-14)
f <- glm(died ~ x * g, binomial, d, control = exact)
out$logistic <- c(model(f), list(aic = AIC(f)), predict(f, new, type = "response", se.fit = TRUE)[1:2])
out$logistic_design <- model(svyglm(died ~ x + g, design, family = quasibinomial, control = exact))
out$risk_ratio_design <- model(svyglm(died ~ x + g, design, family = quasipoisson, control = exact))
f <- glmer(died ~ x + g + (1 | psu), d, binomial, nAGQ = 25, control = glmerControl("bobyqa", tolPwrss = 1e-12, optCtrl = list(rhoend = 1e-10)))
out$random_intercept <- list(coef = unname(fixef(f)), se = sqrt(diag(as.matrix(vcov(f)))), variance = VarCorr(f)$psu[1], loglik = c(logLik(f)))
write_json(out, "r_risk_models.json", digits = 13, auto_unbox = TRUE, na = "null")
