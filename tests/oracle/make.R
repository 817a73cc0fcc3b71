# Writes simulated.csv, ward.sas7bdat and r_values.json. Run in this folder: Rscript make.R
suppressMessages({library(survival); library(survey); library(jsonlite)})
set.seed(20)
n <- 400
d <- data.frame(psu = rep(1:40, each = 10), x = round(rnorm(n), 2), g = sample(c("a", "b", "c"), n, TRUE))
d$stratum <- d$psu %% 4
d$w <- round(runif(n, 0.3, 3), 2)
death <- rweibull(n, 0.8, 9 * exp(-0.4 * d$x - 0.5 * (d$g == "b") + rnorm(40, 0, 0.4)[d$psu]))
seen <- runif(n, 0, 16)
d$exact <- round(pmin(death, seen), 4) + 0.0001
d$time <- floor(d$exact)
d$died <- as.integer(death < seen)
d$cause <- d$died * sample(1:2, n, TRUE)
d$stop <- d$time + 1
d$entry <- floor(runif(n, 0, 0.6) * d$stop)
# Pairs, in months since conception, with delivery at 2.
d$mother <- pmin(ceiling(rexp(n, 0.06)), ceiling(seen))
d$mother_died <- as.integer(d$mother < ceiling(seen))
unborn <- d$mother_died == 1 & d$mother < 2
d$child <- pmin(ceiling(death), ceiling(seen), ifelse(unborn, d$mother, Inf))
d$child_died <- as.integer(ceiling(death) <= ceiling(seen) | unborn)
write.csv(d, "simulated.csv", row.names = FALSE, quote = FALSE)

out <- list(versions = sapply(c("survival", "survey"), function(p) format(packageVersion(p))))
design <- svydesign(~psu, strata = ~stratum, weights = ~w, data = d)
curve <- function(f) list(time = f$time, at_risk = f$n.risk, survival = f$surv, lower = f$lower, upper = f$upper)
out$km <- curve(survfit(Surv(time, died) ~ 1, d, conf.type = "log-log"))
out$km_entry <- curve(survfit(Surv(entry, stop, died) ~ 1, d, conf.type = "log-log"))
f <- survfit(Surv(time, died) ~ 1, d, weights = w, cluster = psu, robust = TRUE)
out$km_cluster <- list(survival = f$surv, se = summary(f, times = f$time)$std.err)
incidence <- function(f) list(time = f$time, incidence = f$pstate[, 2], se = f$std.err[, 2])
out$incidence <- incidence(survfit(Surv(time, factor(cause)) ~ 1, d))
out$incidence_weighted <- incidence(survfit(Surv(time, factor(cause)) ~ 1, d, weights = w))
out$log_rank <- survdiff(Surv(time, died) ~ g, d)$chisq
out$log_rank_design <- svylogrank(Surv(stop, died) ~ g, design)[[2]][1]

model <- function(f) list(coef = unname(coef(f)), se = unname(sqrt(diag(vcov(f)))))
tight <- coxph.control(eps = 1e-12, toler.chol = 1e-13)
for (ties in c("efron", "breslow")) {
  f <- coxph(Surv(time, died) ~ x + g, d, ties = ties, control = tight)
  out[[paste0("cox_", ties)]] <- c(model(f), list(zph = unname(cox.zph(f)$table[, 1]), cox_snell = unname(d$died - resid(f))))
  f <- coxph(Surv(entry, stop, died) ~ x + g + strata(stratum), d, ties = ties, control = tight)
  out[[paste0("cox_entry_strata_", ties)]] <- c(model(f), list(zph = unname(cox.zph(f)$table[, 1])))
  out[[paste0("cox_entry_design_", ties)]] <- model(svycoxph(Surv(entry, stop, died) ~ x + g, design, method = ties, control = tight))
}

d$low <- ifelse(d$time == 0, NA, d$time)
d$high <- ifelse(d$died == 1, d$time + 1, NA)
known <- !(is.na(d$low) & is.na(d$high))
fit <- function(f) list(coef = unname(c(coef(f), log(f$scale))[seq_len(nrow(vcov(f)))]), se = unname(sqrt(diag(vcov(f)))), loglik = f$loglik[2])
for (dist in c("exponential", "weibull", "loglogistic", "lognormal")) {
  out[[paste0("exact_", dist)]] <- fit(survreg(Surv(exact, died) ~ 1, d, dist = dist))
  out[[paste0("completed_", dist)]] <- fit(survreg(Surv(low, high, type = "interval2") ~ 1, d[known, ], dist = dist))
  f <- eval(bquote(svysurvreg(Surv(exact, died) ~ 1, design, dist = .(dist))))
  plain <- survreg(Surv(exact, died) ~ 1, d, dist = dist, weights = w / mean(w))
  out[[paste0("aic_design_", dist)]] <- 2 * (sum(diag(solve(vcov(plain), vcov(f)))) - plain$loglik[2])
  if (dist == "exponential") next
  out[[paste0("aft_exact_", dist)]] <- fit(survreg(Surv(exact, died) ~ x + g, d, dist = dist))
  out[[paste0("aft_completed_", dist)]] <- fit(survreg(Surv(low, high, type = "interval2") ~ x + g, d[known, ], dist = dist))
  out[[paste0("aft_design_", dist)]] <- fit(eval(bquote(svysurvreg(Surv(exact, died) ~ x + g, design, dist = .(dist)))))
}

m <- ifelse(d$mother_died == 1, d$mother, Inf); k <- ifelse(d$child_died == 1, d$child, Inf)
lost <- ceiling(seen); first <- pmin(m, k); second <- pmax(m, k)
to <- ifelse(first > lost, "censored", ifelse(m == k, "neither", ifelse(m < k, "child_only", "mother_only")))
spells <- rbind(
  data.frame(id = 1:n, a = 0, b = pmin(first, lost), to = to),
  data.frame(id = 1:n, a = first, b = pmin(second, lost), to = ifelse(second > lost, "censored", "neither"))[first < pmin(second, lost), ])
spells$to <- factor(spells$to, c("censored", "mother_only", "child_only", "neither"))
f <- survfit(Surv(a, b, to) ~ 1, spells, id = id)
out$states <- list(time = f$time, chance = f$pstate, se = f$std.err)

# The orphans' hazard ratio under the design: start-stop rows by the child's age.
age <- pmin(k, lost) - 2; orphaned <- m - 2; dies <- k <= lost; alone <- orphaned < age
rows <- rbind(
  cbind(d[c("psu", "stratum", "w")], a = 0, b = pmin(age, orphaned), died = dies & !alone, orphan = 0)[age > 0 & orphaned > 0, ],
  cbind(d[c("psu", "stratum", "w")], a = orphaned, b = age, died = dies, orphan = 1)[age > 0 & alone, ])
out$orphans_design <- model(svycoxph(Surv(a, b, died) ~ orphan, svydesign(~psu, strata = ~stratum, weights = ~w, data = rows), control = tight))
rows <- cbind(rows, d[c(which(age > 0 & orphaned > 0), which(age > 0 & alone)), c("x", "g")])
out$orphans_adjusted <- model(coxph(Surv(a, b, died) ~ orphan + x + strata(g), rows, control = tight))
out$cox_many_strata <- model(coxph(Surv(time, died) ~ x + g + strata(psu), d, control = tight))

# Times as differences of ages, which leaves round-off in them.
age <- 15 + seq_len(n) / 10
out$km_round_off <- curve(survfit(Surv((age + time / 10) - age, died) ~ 1, d, conf.type = "log-log"))

# A subpopulation that some clusters have nobody in.
out$cox_subset <- model(svycoxph(Surv(stop, died) ~ x, subset(design, g == "a" & x > 0), control = tight))

# Repeated events: each cluster's records, laid end to end, as the rows of one person.
d$b <- ave(d$stop, d$psu, FUN = cumsum); d$a <- d$b - d$stop
out$cox_repeated <- model(coxph(Surv(a, b, died) ~ x + g, d, id = psu, control = tight))
f <- survfit(Surv(a, b, died) ~ 1, d, id = psu, robust = TRUE)
out$km_repeated <- summary(f, times = c(5, 10, 20))[c("surv", "std.err")]

ward <- data.frame(born = as.Date(c("2020-01-31", "1959-12-31")), weight = c(3.25, NA), ward = c("North", "S\u00e9gou"))
suppressWarnings(haven::write_sas(ward, "ward.sas7bdat"))
write_json(out, "r_values.json", digits = 13, auto_unbox = TRUE, na = "null")
