# Fitted by burstgen to the model model. Use it with --spec.
# noisy: 10.270 +/- 0.032 over 12 fresh seeds, after 19 evaluations.
format: 1
blocks:
  noisy:
    burn_in: 1.0
    noise:
      off: {process: cir, mean: 0.502377, sigma: 0.271106, theta: 3.07253}
