# A reporter in a cell that takes up its mRNA at a time of its own. Time is in hours; the values are illustrative.
name: mRNA transfection
species: {mRNA: 0, immature: 0, GFP: 0, lipoplex: 0}
parameters: {onset: 2, dose: 100, release: 3, translation: 20, maturation: 1.3, mrna_decay: 0.1, gfp_decay: 0.03}
reactions:
  unpack: {equation: lipoplex -> mRNA, mass_action: release}
  translate: {equation: mRNA -> mRNA + immature, mass_action: translation}
  mature: {equation: immature -> GFP, mass_action: maturation}
  lose_mrna: {equation: mRNA ->, mass_action: mrna_decay}
  lose_immature: {equation: immature ->, mass_action: gfp_decay}
  lose_gfp: {equation: GFP ->, mass_action: gfp_decay}
events:
  uptake: {when: time >= onset, set: {lipoplex: dose}}
