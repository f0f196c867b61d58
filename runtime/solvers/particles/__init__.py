"""The methods that count molecules: ssa, tau, cle, cle_fixed and hybrid."""
