# Where five_doses.py begins. The numbers are round guesses that no data went into.
blocks:
  five_doses:
    description: Receptor traffic fluctuates, and cells differ stably in receptors, SMADs and feedback
    burn_in: 12 h
    noise:
      index_active_Rec_internalize: {process: lognormal, cv: 0.5, tau: 3 h}
      k_in_2: {process: lognormal, cv: 0.5, tau: 3 h}
      R1_total: {process: lognormal, cv: 0.5, tau: 3 h}
    vary:
      R2_total: {cv: 0.2}
      S4_total: {cv: 0.2}
      S2_import_to_nuc: {cv: 0.2}
      k_induced_S7_production: {cv: 0.2}
