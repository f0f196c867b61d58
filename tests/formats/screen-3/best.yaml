# From a screen of the model model. Use it with --spec. One step stands out. Fluctuations of boost, with a cv
# of 0.5 and a correlation time of 21 min, make 98 % of the variance between the cells; fluctuations of clear
# would look the same in these data.
format: 1
set: {boost: 0.981374860094794, clear: 0.029441245802845434, pass: 0.19856381796858552}
blocks:
  boost_fluctuating:
    description: A leading candidate of a screen
    burn_in: 63.9
    noise:
      boost: {process: lognormal, cv: 0.496, tau: 21.3}
  clear_fluctuating:
    description: A leading candidate of a screen
    burn_in: 63.9
    noise:
      clear: {process: lognormal, cv: 0.484, tau: 21.3}
  clear_stable:
    description: A leading candidate of a screen
    vary:
      clear: {cv: 0.283}
  boost_stable:
    description: A leading candidate of a screen
    vary:
      boost: {cv: 0.284}
  population:
    description: All sources in the pathway that a screen fitted, with the background
    burn_in: 63.9
    noise:
      boost: {process: lognormal, cv: 0.496, tau: 21.3}
    vary:
      make: {cv: 0.00723}
      pass: {cv: 0.00723}
      clear: {cv: 0.00723}
      boost: {cv: 0.00723}
      unused: {cv: 0.00723}
