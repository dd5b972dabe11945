"""Estimators of the diffusivity from local measurements X = ⟨u, K⟩ and Y = ⟨u, ΔK⟩."""
