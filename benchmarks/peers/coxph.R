# R's side of the Andersen-Gill job. Reads columns of doubles: start, stop, device, then the covariates.
library(survival)
arguments <- commandArgs(trailingOnly = TRUE)
rows <- as.integer(arguments[2])
columns <- matrix(readBin(arguments[1], "double", file.size(arguments[1]) / 8), nrow = rows)
name <- sprintf("R's coxph, survival %s", packageDescription("survival")$Version)
requests <- file("stdin", "r")
while (length(readLines(requests, 1))) {
  seconds <- system.time(
    fit <- coxph(Surv(columns[, 1], columns[, 2], rep(1, rows)) ~ columns[, -(1:3)],
                 cluster = columns[, 3], control = coxph.control(timefix = FALSE))
  )
  peak <- as.numeric(gsub("\\D", "", grep("VmHWM", readLines("/proc/self/status"), value = TRUE))) * 1024
  cat(sprintf('{"name": "%s", "seconds": %f, "megabytes": %f, "figures": [%s]}\n',
              name, seconds[[1]] + seconds[[2]], peak / 1e6,
              paste(sprintf("%.12g", c(coef(fit), sqrt(diag(fit$var)))), collapse = ", ")))
  flush(stdout())
}
