# Fitted by burstgen to the model model. Use it with --spec.
# noisy: 14.798 +/- 3.707 over 3 fresh seeds, after 19 evaluations.
#   It is not within the sampling error of the data.
#   reporter: gain 0.994829, offset 0, noise 0.001
#   shift of refill: 0.05
format: 1
blocks:
  noisy:
    burn_in: 1.0
    noise:
      off: {process: cir, cv: 0.394562, tau: 15.9494}
