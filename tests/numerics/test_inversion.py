import numpy as np
import pytest
from scipy import stats

from fsplse.numerics.inversion import FormSums, standard_quantile
from fsplse.numerics.quadratic import Forms


@pytest.mark.parametrize("probability", [5e-4, 0.025, 0.49, 0.975, 0.9995])
def test_inversion_recovers_chi_square(probability):
    freedom = np.array([1, 2, 5, 30, 1e3, 1e12])
    total = FormSums(Forms.none(), np.zeros(0, int), np.outer([2, 8, 48], freedom))
    exact = stats.chi2.ppf(probability, freedom) - freedom
    np.testing.assert_allclose(total.cdf(exact), probability, atol=1e-6)
    np.testing.assert_allclose(stats.chi2.cdf(total.quantile(probability) + freedom, freedom), probability, atol=1e-6)
    np.testing.assert_allclose(
        standard_quantile(probability, np.sqrt(8 / freedom), 12 / freedom), exact / total.sd, atol=0.01
    )
