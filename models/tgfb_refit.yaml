# The internalization block of tgfb.yaml, fitted by burstgen to the 730 pooled tracks at 100 pM (make tgfb-fit).
# Use it as --spec tgfb_refit. It fits 100 pM better than the published values, but predicts 5 and 25 pM worse, and
# k_in_2 breaks Feller's condition: see docs/calibration.md.
format: 1
blocks:
  internalization:
    description: Receptor internalization, refitted
    burn_in: 120.0
    noise:
      index_active_Rec_internalize: {process: cir, mean: 1.78831, sigma: 0.0574275, theta: 0.00569208}
      k_in_1: {process: cir, mean: 0.272144, sigma: 0.000307191, theta: 0.000148238}
      k_in_2: {process: cir, mean: 0.357317, sigma: 0.0658149, theta: 0.00196513}
