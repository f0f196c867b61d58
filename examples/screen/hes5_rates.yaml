# The shipped delayed feedback, with the first values that github.com/kursawe/hesdynamics has for Hes5:
# half-lives of 30 min for the mRNA and 90 min for the protein, and a delay of 29 min.
set: {mu_m: 0.0231, mu_p: 0.0077, lag: 29}
experiments:
  resting: {start: -24 h, description: The cells have settled when the recording begins}
