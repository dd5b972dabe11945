"""The augmented MLE of Altmeyer and Reiß, for noise that is white in time. With the step h, over sites i and times j,

    λ̂ = ΣΣ Yᵢⱼ·(Xᵢ,ⱼ₊₁ − Xᵢⱼ + ρhXᵢⱼ) / hΣΣ Yᵢⱼ²,    standard error = √(hΣⱼ YⱼᵀQYⱼ) / hΣΣ Yᵢⱼ².

Q is the covariance of the noise under the kernels: σ² times the identity, if they do not overlap and the noise is white
in space. A step that is not small gives a relative bias of about −λh·∫(ΔK)²/2∫|∇K|².
"""

from typing import NamedTuple

import numpy as np

from fsplse.covariance.kernels.bands import bands_of, joined
from fsplse.estimators.contract import Task
from fsplse.estimators.estimates import NO_ROOT, Estimates
from fsplse.estimators.known import Known
from fsplse.estimators.local.family import LocalEstimator, Locality
from fsplse.model.domains.contract import Modes
from fsplse.numerics import Array

_TOLERATED_BIAS = 0.4  # standard errors, at which a 95% interval covers 93%
_TOO_COARSE = (
    "has a time step that is too coarse for its kernel, so its estimates are too low. Raise `steps`, or use `local_lse`"
)


class _Regression(NamedTuple):
    task: Task
    local: Locality
    noise: Array  # Q


class AugmentedMLE(LocalEstimator):
    name = "augmented_mle"
    label = "augmented MLE"
    colour = "#882255"
    no_root_cause = "the likelihood is greatest at 0"

    def caveat(self, known: Known) -> str | None:
        if known.hurst != 0.5:
            return "holds only at H = 0.5: its estimates are far too large below that, and too small above"
        return super().caveat(known)

    def prepare(self, task: Task) -> _Regression:
        local, sigma = self._locality(task.known.model), task.known.model.sigma
        assert sigma
        eigenvalues, weights = joined([band.of(local.sites) for band in bands_of(local.equation.domain, local.layout)])
        levels = sigma.scale * local.equation.noise_shape(Modes(eigenvalues=eigenvalues))
        return _Regression(task, local, np.tensordot(levels**2, weights, 1))

    def _fill(self, estimates: Estimates, prepared: _Regression, values: Array, laplacians: Array) -> None:
        (task, local, noise), step = prepared, prepared.task.horizon / prepared.task.design.steps
        kept, sums = 1 - local.equation.slowest * step, []
        for x, y in zip(values, laplacians[..., :-1], strict=True):
            sums.append([np.sum(y * (x[:, 1:] - kept * x[:, :-1])), step * np.sum(y * y), step * np.sum(noise @ y * y)])
        change, information, variance = np.transpose(sums)
        with np.errstate(divide="ignore", invalid="ignore"):
            drift, error = np.maximum(change / information, 0), np.sqrt(variance) / information
        estimates.estimate[:], estimates.status[:, drift == 0] = drift, NO_ROOT
        if confidence := task.settings.confidence:
            estimates.set_wald(..., error, confidence, np.inf)
        bias = drift**2 * local.gains.max() * step * local.kernel.moment(4) / (2 * local.kernel.moment(2))
        if task.known.hurst == 0.5 and (bias > _TOLERATED_BIAS * error).mean() > 0.5:
            estimates.notices.add(_TOO_COARSE)
