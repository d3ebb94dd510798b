"""The iterates printed in chapter 5 of McDonald (1987), row by row. Misprints are noted."""

import numpy as np
import pytest

import ctrlalg as ca

I = np.eye(2)
EXAMPLE_5_2_1 = [I, [[4, -4], [3, 5]], [[-9, -4], [2, 4]]]
EXAMPLE_5_3_2 = [I, [[-6, 6], [-3, -15]], [[2, -42], [21, 65]], [[18, 66], [-33, -81]]]
EXAMPLE_5_4_3 = [I, [[2, 1], [-1, 1]], [[-3, 3], [-9, -11]]]


def assert_iterates(found, first, printed, accuracy, solvent):
    iterates = np.reshape(found.history[first : first + len(printed)], (-1, 4))
    np.testing.assert_allclose(iterates, printed, rtol=0, atol=accuracy)
    assert found.is_proved and np.array_equal(found, solvent)


def test_simple_iteration_5_2_1():
    found = ca.iterate_solvent(EXAMPLE_5_2_1, "fixed-point", np.ones((2, 2)))
    printed = [[0.59375, -0.4375, -1.15625, -0.9375], [0.9724426, -0.0715942, -1.0629578, -1.0339966]]
    # The second column of X3 is printed as (-0.0174677, -1.0185695), and the later ones follow from it.
    printed += [[0.9884235, -0.0188449, -1.00614, -1.0177432]]
    assert_iterates(found, 1, printed, 1e-7, [[1, 0], [-1, -1]])
    found = ca.iterate_solvent(
        EXAMPLE_5_2_1, "fixed-point", [[0.9884235, -0.0174677], [-1.00614, -1.0185695]]
    )
    printed = [[0.9970592, -0.0069646, -1.0043018, -1.006833], [0.9985978, -0.002599, -1.0011218, -1.002582]]
    printed += [
        [0.9995327, -0.00097318, -1.0005174, -1.0009706],
        [0.999814, -0.00036469, -1.0001762, -1.0003643],
    ]
    assert_iterates(found, 1, printed, 1e-6, [[1, 0], [-1, -1]])


def test_simple_iteration_5_2_1_leaves_the_other_solvent():
    found = ca.iterate_solvent(EXAMPLE_5_2_1, "fixed-point", [[-4.9, 2.4], [-3.2, -4.1]])
    printed = [
        [-4.9953125, 2.35875, -3.1628125, -4.04125],
        [-5.149629, 2.3465404, -3.0264132, -3.9822076],
        [-5.3322546, 2.3786128, -2.7279791, -3.9784429],
        [-5.4474443, 2.4179974, -2.211411, -4.1186386],
        [-5.2892337, 2.2871815, -1.457368, -4.4955085],
        [-4.4766725, 1.5122524, -0.5659905, -5.0826],  # Printed -0.1364652; the later ones follow from that.
    ]
    assert_iterates(found, 1, printed, 1e-4, [[1, 0], [-1, -1]])


def test_the_second_arrangement_5_2_3():
    coefficients = [I, [[-5, 4], [-3, -6]], [[-4, -6], [-5, 3]]]
    found = ca.iterate_solvent(coefficients, "fixed-point", [[2, -1], [2, 3]], which="dominant")
    printed = [[5, -2, 5.625, 5.875], [4.7476923, -3.0646154, 4.1384615, 5.8769231]]
    assert_iterates(found, 1, printed, 1e-7, [[5, -3], [4, 6]])


def test_bernoulli_5_3_1():
    found = ca.iterate_solvent([I, [[-8, -6], [-5, 5]], [[12, 12], [10, -14]]], "bernoulli")
    printed = [
        [8, 6, 5, -5],
        [6.2857143, 6.3428571, 5.2857143, -7.4571429],
        [6.098081, 5.9914712, 4.9928927, -6.8834399],
        [6.0175976, 6.0177954, 5.0148295, -7.020959],
        [6.005876, 5.9999672, 4.9999727, -6.994053],
        [6.001137, 6.0009847, 5.0008206, -7.0009966],
    ]
    assert_iterates(found, 0, printed, 1e-7, [[6, 6], [5, -7]])


def test_traub_5_3_3():
    found = ca.iterate_solvent(EXAMPLE_5_3_2, "traub", switch=5)
    printed = [[6, -6, 3, 15], [4.5556, -3.7778, 1.8889, 10.2222], [4.1793, -3.0207, 1.5103, 8.7103]]
    printed += [[4.0444, -2.6444, 1.3222, 8.0111], [3.9925, -2.4261, 1.2131, 7.6317]]
    assert_iterates(found, 0, printed, 5e-5, [[4, -2], [1, 7]])
    # Three of these are off by one in the last place.
    printed = [[3.973, -2.089, 1.045, 7.107], [3.993, -2.018, 1.009, 7.019], [3.999, -2.003, 1.002, 7.004]]
    printed += [[3.999, -2.001, 1.000, 7.001], [4.000, -2.000, 1.000, 7.001]]
    assert_iterates(found, 5, printed, 1e-3, [[4, -2], [1, 7]])
    assert len(found.history) < len(ca.iterate_solvent(EXAMPLE_5_3_2, "bernoulli").history) / 3


def test_newton_5_4_3():
    found = ca.iterate_solvent(EXAMPLE_5_4_3, X0=[[0, -2], [1, 2]], line_search=False)
    # Printed 3.072 for 3.069 in X2, and 1.996 for 2.001 in X3.
    printed = [[1.729, 0.012, 2.471, 3.588], [1.098, -0.828, 2.048, 3.069], [1.002, -0.995, 2.001, 3.001]]
    assert_iterates(found, 1, [*printed, [1, -1, 2, 3]], 5e-4, [[1, -1], [2, 3]])


def test_newton_for_a_riccati_equation_5_4_4():
    data = [[-1, 0], [2, 1]], [[1, 2], [-2, 1]], [[1, -2], [2, 1]], [[1, -3], [-11, -10]]
    printed = [[0.750, -0.750, 0.500, 3.000], [0.038, -1.070, 1.003, 3.057]]
    assert_iterates(ca.iterate_riccati(*data, I, line_search=False), 1, printed, 1e-3, [[0, -1], [1, 3]])


def test_newton_for_a_cubic_5_4_5():
    found = ca.iterate_solvent(EXAMPLE_5_3_2, X0=[[0, -1], [1, 1]], line_search=False)
    # The start is printed without its minus sign, and -1.810 in X1 as -1.801.
    printed = [[-0.102, -1.810, 0.861, 2.053], [-0.096, -2.154, 0.943, 2.744], [-0.059, -2.130, 1.005, 3.002]]
    assert_iterates(found, 1, printed, 1e-3, [[0, -2], [1, 3]])


def test_characteristic_5_5_1():
    found = ca.iterate_solvent(EXAMPLE_5_4_3, "characteristic", X0=[-2, 2])
    # The thesis rounds every step to three places, which moves some last digits by one.
    printed = [
        [0.462, -1.692, 3.154, 3.769],
        [1.301, -1.005, 1.969, 3.264],
        [1.128, -0.904, 1.820, 2.933],
        [0.987, -0.983, 1.973, 2.958],
        [0.982, -1.010, 2.019, 3.003],
        [0.9995, -1.003, 2.006, 3.006],
        [1.002, -1.000, 1.998, 3.000],
        [1.000, -1.000, 1.999, 3.000],
    ]
    assert_iterates(found, 0, printed, 1e-3, [[1, -1], [2, 3]])


@pytest.mark.parametrize(
    ("lower", "polynomial", "printed"),
    [
        (
            [[[0, 1, 0], [2, -1, -1], [1, 1, 2]], [[-8, 2, 1], [6, -2, -1], [2, -2, -2]]],
            [1, 10, 20, 5],
            [[-2.816, 0.315, 0.315], [0.111, -0.415, 0.585], [-0.251, -1.797, -2.797]],
        ),
        (
            [
                [[2, -1, 0], [1, 0, 3], [-1, 0, 0]],
                [[0, -2, 1], [8, -1, 0], [0, 1, 0]],
                [[-1, 0, 0], [0, -1, 0], [1, 0, 1]],
            ],
            [1, 3, 3, 1],
            [[-0.188, 0.121, -0.222], [-0.799, -0.013, -0.480], [-0.278, -0.063, -0.644]],
        ),
    ],
)
def test_characteristic_of_order_three_5_5_5_and_5_5_8(lower, polynomial, printed):
    found = ca.iterate_solvent([np.eye(3), *lower], "characteristic", X0=polynomial)
    np.testing.assert_allclose(found, printed, atol=1e-3)
