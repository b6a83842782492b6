# Times R's survival package for survival_speed.py, which starts this and keeps it running.
# Each line of input is a task, a count and some numbers. Each line of output is CPU seconds, then results.
suppressMessages(library(survival))

cpu <- function() sum(proc.time()[c("user.self", "sys.self")])

# The call that users write, `count` times on one sample. Gives Weibull's shape and scale.
formula_fits <- function(count, t) {
  started <- cpu()
  for (i in seq_len(count)) fit <- survreg(Surv(t) ~ 1)
  c(cpu() - started, 1 / fit$scale, exp(coef(fit)))
}

# The quickest way to refit: no formula, everything made beforehand, and a start at the true parameters.
# `given` is the sample size, the failures, the shape and the scale. Gives the mean of the fitted shapes.
bare_fits <- function(count, given) {
  n <- given[1]
  status <- as.numeric(seq_len(n) <= given[2])
  samples <- lapply(seq_len(count), function(i) {
    t <- sort(rweibull(n, given[3], given[4]))
    cbind(log(pmin(t, t[given[2]])), status)
  })
  x <- matrix(1, n, 1, dimnames = list(NULL, "(Intercept)"))
  weights <- rep(1, n)
  offset <- rep(0, n)
  start <- c(log(given[4]), -log(given[3]))
  control <- survreg.control()
  law <- survreg.distributions$extreme
  log_scales <- numeric(count)
  started <- cpu()
  for (i in seq_len(count)) {
    log_scales[i] <- survreg.fit(x, samples[[i]], weights, offset, start, control, law)$coefficients[2]
  }
  c(cpu() - started, mean(exp(-log_scales)))
}

set.seed(1)
input <- file("stdin", "r")
while (length(line <- readLines(input, 1))) {
  words <- strsplit(line, " ")[[1]]
  numbers <- as.numeric(words[-1])
  task <- switch(words[1], formula = formula_fits, bare = bare_fits)
  cat(format(task(numbers[1], numbers[-1]), digits = 12), "\n")
  flush(stdout())
}
