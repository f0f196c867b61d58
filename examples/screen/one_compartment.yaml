# A drug that is swallowed, absorbed at the rate ka into the volume V, and cleared at CL. The values are first guesses.
name: One compartment with first-order absorption
species:
  gut: {value: 0, name: drug in the gut (mg)}
  body: {value: 0, name: drug in the body (mg)}
parameters:
  ka: {value: 1.5, name: absorption (1/h)}
  CL: {value: 3, name: clearance (L/h)}
  V: {value: 30, name: volume of distribution (L)}
reactions:
  absorption: {equation: gut -> body, mass_action: ka}
  clearance: {equation: body ->, rate: CL / V * body}
observables:
  serum: body / V
time: {until: 25, every: 0.25, unit: h}
experiments:
  oral: {set: {gut: 320}}
