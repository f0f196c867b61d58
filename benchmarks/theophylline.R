# The population of examples/screen/theophylline.yaml by R's nlme (Debian's r-cran-nlme), as a table:
#   Rscript benchmarks/theophylline.R theo_sd.rda
# As there, everyone gets 320 mg. ka, CL and V are independent and log-normal, and the error has one size.
library(nlme)
load(commandArgs(trailingOnly = TRUE)[1])
samples <- groupedData(DV ~ TIME | ID, subset(theo_sd, EVID == 0))

serum <- function(time, ka, CL, V) 320 * ka / (V * ka - CL) * (exp(-CL / V * time) - exp(-ka * time))
fit <- nlme(
  DV ~ serum(TIME, exp(ka), exp(CL), exp(V)), samples,
  fixed = ka + CL + V ~ 1, random = pdDiag(ka + CL + V ~ 1), start = log(c(1.5, 3, 30))
)

bounds <- intervals(fit, level = 0.9)$reStruct$ID
cv <- function(log_sd) sqrt(expm1(log_sd^2))
write.csv(data.frame(
  source = names(fixef(fit)), median = exp(fixef(fit)), log_sd = bounds$est.,
  cv = cv(bounds$est.), cv_low = cv(bounds$lower), cv_high = cv(bounds$upper), noise = fit$sigma
), row.names = FALSE)
