import numpy as np

from simulator.kernels.affine import affine_exp, flat_forward, gaussian_step


def test_affine_exp():
    rng = np.random.default_rng(4)
    level, slope, factor = rng.normal(size=(7, 1)), rng.normal(size=(7, 1)), rng.normal(0, 0.1, (1, 300))
    np.testing.assert_allclose(affine_exp(level, slope, factor), np.exp(level - slope * factor), rtol=1e-15)


def test_gaussian_step_grows_at_the_old_factor():
    factor, index, normals = np.random.default_rng(5).uniform(0.1, 1, (3, 1, 300))
    next_factor, growth, next_index = gaussian_step(factor, index, normals, 0.99, 0.02, 4e-4, 1 / 252)
    np.testing.assert_allclose(next_factor, 0.99 * factor + 0.02 * normals, rtol=1e-15)
    np.testing.assert_allclose(growth, np.exp(4e-4 + factor / 252), rtol=1e-15)
    np.testing.assert_array_equal(next_index, index * growth)


def test_flat_forward_is_linear_in_logs_whatever_the_order_of_the_days():
    vertices, discounts = np.array([0.0, 5, 21, 252, 900]), np.array([1, 0.998, 0.99, 0.88, 0.6])
    slopes = np.diff(np.log(discounts)) / np.diff(vertices)
    curve = vertices, discounts, np.append(slopes, slopes[-1])
    days = np.random.default_rng(6).integers(0, 901, (40, 9)).repeat(2, axis=0).T
    found, longest = flat_forward(days, *curve)
    np.testing.assert_allclose(found, np.exp(np.interp(days, vertices, np.log(discounts))), rtol=1e-15)
    assert longest == days.max()
    assert flat_forward(np.array([[900, 0, 21]]), *curve)[0].tolist() == [[0.6, 1, 0.99]]
