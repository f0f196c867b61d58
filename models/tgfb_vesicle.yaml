# The vesicle model of Kolbe et al. 2022 (S10 Fig), for tgfb.xml. Receptors enter the cell in random portions.
#
# The paper gives no values, and these are not fitted. They keep each mean internalization rate, as rate * share:
# k_in_1 for TGFBR1, k_in_2 for TGFBR2 and index_active_Rec_internalize * k_in_1 for the active complex. The
# vesicles are the largest that can do so: one takes all the free TGFBR2.
blocks:
  vesicle:
    description: Receptors are internalized in vesicles
    jumps:
      vesicle:
        rate: 0.6257
        moves:
          - {source: TGFBR1_surface, target: TGFBR1_endosome, share: 0.320761}
          - {source: TGFBR2_surface, target: TGFBR2_endosome, share: 1}
          - {source: active_complex_surface, target: active_complex_endosome, share: 0.172441}
    # The jumps replace the steady flow, so k_in_1 and k_in_2 shrink by 1e9. The model also computes recycling,
    # production and the initial state from those two; the other values keep all three as they were.
    set:
      k_in_1: 0.2007e-9
      k_in_2: 0.6257e-9
      index_k_out_1_relative_speed: 0.5668e+9
      index_k_out_2_relative_speed: 0.2457e+9
      R1_total: 16.121895e+9
      R2_total: 6.939190e+9
      TGFBR1_surface: 16.121895
      TGFBR2_surface: 6.939190
