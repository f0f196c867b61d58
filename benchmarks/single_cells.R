# The peer of single_cells.py, by R's nlme. It writes each individual's values, and prints the noise and its processor time.
#   Rscript single_cells.R theophylline|transfection SAMPLES.csv VALUES.csv NAME=FIRST_GUESS ...
# The models are in closed form. The values are independent and log-normal, and the error has one size.
library(nlme)
arguments <- commandArgs(trailingOnly = TRUE)
samples <- groupedData(signal ~ time | cell, read.csv(arguments[2]), order.groups = FALSE)
guesses <- do.call(rbind, strsplit(arguments[-(1:3)], "="))

theophylline <- function(time, ka, CL, V) 320 * ka / (V * ka - CL) * (exp(-CL / V * time) - exp(-ka * time))

transfection <- function(time, onset, translation, maturation, mrna_decay, gfp_decay) {
  rates <- list(3, mrna_decay, maturation + gfp_decay, gfp_decay)
  terms <- lapply(1:4, function(k) exp(-rates[[k]] * pmax(time - onset, 0)) / Reduce(`*`, lapply(rates[-k], `-`, rates[[k]])))
  100 * 3 * translation * maturation * Reduce(`+`, terms)
}

model <- as.formula(sprintf("signal ~ %s(time, %s)", arguments[1], toString(sprintf("exp(%s)", guesses[, 1]))))
effects <- as.formula(paste(paste(guesses[, 1], collapse = " + "), "~ 1"))
setTimeLimit(cpu = 120)
seconds <- system.time(
  fit <- nlme(model, samples, fixed = effects, random = pdDiag(effects), start = log(as.numeric(guesses[, 2])))
)
write.csv(exp(coef(fit)), arguments[3])
cat(sum(seconds[1:2]), fit$sigma, exp(fixef(fit)), as.numeric(VarCorr(fit)[guesses[, 1], "StdDev"]))
