import numpy as np

from fsplse.numerics.interpolation import PanelTable


def test_a_table_does_not_depend_on_what_else_was_asked():
    def table():
        return PanelTable(lambda x, columns: np.sin(x[:, None, None] * (columns + 1)), 1.0, 16, 3)

    x, used = np.array([0.3, -4.2, 7.7]), table()
    used(np.array([9.0, 0.5]), np.array([0, 2]))
    value, slope = used.with_slope(x, np.array([1, 1, 2]))
    np.testing.assert_array_equal(value, table()(x, np.array([1, 1, 2])))
    np.testing.assert_allclose(
        [value[0], slope[0]], [np.sin(x * [2, 2, 3]), np.cos(x * [2, 2, 3]) * [2, 2, 3]], atol=1e-10
    )
