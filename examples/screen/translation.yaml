# A cell takes up lipoplexes that carry the mRNAs of two fluorescent proteins. Uptake and release are common to both.
# Each mRNA is translated and decays by itself, and each protein matures and decays. The values are first guesses.
name: Translation of two transfected mRNAs
species:
  lipoplex: {value: 1, name: lipoplexes that the cell takes up}
  red_mRNA: 0
  red_dark: {value: 0, name: immature red protein}
  RFP: 0
  green_mRNA: 0
  green_dark: {value: 0, name: immature green protein}
  GFP: 0
parameters:
  release: {value: 0.6, name: release of the mRNAs from the lipoplexes}
  red_translation: 4
  red_maturation: 0.6
  red_mRNA_decay: 0.3
  red_decay: 0.04
  green_translation: 8
  green_maturation: 1.3
  green_mRNA_decay: 0.15
  green_decay: 0.015
reactions:
  unpacking: {equation: lipoplex -> red_mRNA + green_mRNA, mass_action: release}
  make_red: {equation: red_mRNA -> red_mRNA + red_dark, mass_action: red_translation}
  mature_red: {equation: red_dark -> RFP, mass_action: red_maturation}
  lose_red_mRNA: {equation: red_mRNA ->, mass_action: red_mRNA_decay}
  lose_red_dark: {equation: red_dark ->, mass_action: red_decay}
  lose_red: {equation: RFP ->, mass_action: red_decay}
  make_green: {equation: green_mRNA -> green_mRNA + green_dark, mass_action: green_translation}
  mature_green: {equation: green_dark -> GFP, mass_action: green_maturation}
  lose_green_mRNA: {equation: green_mRNA ->, mass_action: green_mRNA_decay}
  lose_green_dark: {equation: green_dark ->, mass_action: green_decay}
  lose_green: {equation: GFP ->, mass_action: green_decay}
time: {until: 30, every: 0.25, unit: h}
