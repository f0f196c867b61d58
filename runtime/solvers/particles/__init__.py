"""The methods that count molecules: ssa, tau, cle and hybrid."""
