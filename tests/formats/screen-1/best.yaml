# From a screen of the model p53. Use it with --spec. These cells most likely differ through fluctuations of
# alpha_y (Mdm2 degradation), with a cv of 0.45 and a correlation time of 11 h (probability over 99 %).
format: 1
blocks:
  alpha_y_fluctuating:
    description: A leading candidate of a screen
    burn_in: 32.099999999999994
    noise:
      alpha_y: {process: lognormal, cv: 0.455, tau: 10.7}
  beta_x_fluctuating:
    description: A leading candidate of a screen
    burn_in: 17.34
    noise:
      beta_x: {process: lognormal, cv: 0.2, tau: 5.78}
  alpha_k_fluctuating:
    description: A leading candidate of a screen
    burn_in: 21.0
    noise:
      alpha_k: {process: lognormal, cv: 0.274, tau: 7.0}
  alpha_0_fluctuating:
    description: A leading candidate of a screen
    burn_in: 11.399999999999999
    noise:
      alpha_0: {process: lognormal, cv: 0.466, tau: 3.8}
  beta_y_fluctuating:
    description: A leading candidate of a screen
    burn_in: 1.977
    noise:
      beta_y: {process: lognormal, cv: 0.471, tau: 0.659}
