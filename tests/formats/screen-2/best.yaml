# From a screen of the model model. Use it with --spec. These cells most likely differ through fluctuations of
# boost, with a cv of 0.47 and a correlation time of 20 min (probability 51 %), but clear (fluctuating) would
# look much the same in such data (together over 99 %).
format: 1
blocks:
  boost_fluctuating:
    description: A leading candidate of a screen
    burn_in: 59.7
    noise:
      boost: {process: lognormal, cv: 0.473, tau: 19.9}
  clear_fluctuating:
    description: A leading candidate of a screen
    burn_in: 60.6
    noise:
      clear: {process: lognormal, cv: 0.489, tau: 20.2}
  clear_stable:
    description: A leading candidate of a screen
    vary:
      clear: {cv: 0.399}
  boost_stable:
    description: A leading candidate of a screen
    vary:
      boost: {cv: 0.426}
