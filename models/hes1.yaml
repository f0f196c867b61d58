# Hes1 represses its own transcription after a delay, and oscillates with a period of about two hours.
# The equations and values are those of Monk (2003), Current Biology 13:1409, doi:10.1016/S0960-9822(03)00494-9.
# The noise block is an illustration, and was not fitted to data.
name: Hes1 delayed negative feedback
species:
  mRNA: {value: 3, name: hes1 mRNA}
  Hes1: {value: 100, name: Hes1 protein}
parameters:
  alpha_m: {value: 1, name: transcription without repression}
  alpha_p: {value: 1, name: translation}
  mu_m: {value: 0.03, name: mRNA degradation}
  mu_p: {value: 0.03, name: protein degradation}
  p0: {value: 100, name: repression threshold}
  n: {value: 5, name: Hill coefficient}
  lag: {value: 18.5, name: transcriptional delay}
reactions:
  transcription: {equation: -> mRNA, rate: "alpha_m / (1 + (delay(Hes1, lag) / p0)^n)"}
  translation: {equation: -> Hes1, rate: alpha_p * mRNA}
  mRNA_decay: {equation: mRNA ->, mass_action: mu_m}
  protein_decay: {equation: Hes1 ->, mass_action: mu_p}
time: {until: 720, every: 5, step: 0.5, unit: min}
blocks:
  transcription:
    burn_in: 180
    noise:
      alpha_m: {cv: 0.3, tau: 60}
