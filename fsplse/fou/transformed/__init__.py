"""One mode's likelihood under continuous observation, at unit horizon and unit noise, with the rate τ and the start y₀.

Kleptsyna and Le Breton's transform turns the mode into a Markov pair (q, p). With γ = H − ½ and a Brownian motion W,

    dq = (−τq + γp/t) dt + dW,    dp = γq dt/t,    q ≈ −p ≈ c·y₀·t^(−γ) near t = 0,
    c² = (1 − H)Γ(3/2 − H) / (H·Γ(3 − 2H)·Γ(H + ½)).

The log likelihood is −τA − τ²B/2, where A = (q(1)² − p(1)² − 1)/2 and B = ∫q² dt. The score is −M, where
M = A + τB = ∫q dW has mean 0. `generating` has the exact law of M and B, and `law` a way to draw them.
"""
