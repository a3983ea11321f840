"""What a user's subclass of a grey model may override, as in earlier releases."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from greyexp import DGM, GM, NGM, Grey
from greyexp.models.base.objective import Batch
from tests.support import trending

K = np.arange(1.0, 15)
Y = trending(12)


class Doubling:
    def respond(self, sums, batch, params, count):
        modelled, coefficients = super().respond(sums, batch, params, count)
        return 2 * modelled, coefficients


class DoubledByMixin(Doubling, DGM):
    pass


class Doubled(DGM):
    def respond(self, sums, batch, params, count):
        modelled, coefficients = super().respond(sums, batch, params, count)
        return 2 * modelled, coefficients


@pytest.mark.parametrize("model", [Doubled, DoubledByMixin])
def test_a_subclass_may_still_override_respond_and_prints_no_false_equation(model):
    fit = model().fit(Y)
    assert_allclose(fit.forecast(3), 2 * DGM().fit(Y).forecast(3))
    assert fit.evidence().equation is None


def test_a_subclass_may_override_the_inputs_of_dgm():
    class WithSquares(DGM):
        def inputs(self, count):
            return [np.arange(1.0, count + 1)[:, None, None] ** 2, *super().inputs(count)]

    sums = [10.0]
    for k in K[:-1]:
        sums.append(1.1 * sums[-1] + 0.5 * k**2 + 3)
    y = np.diff(sums, prepend=0)
    fit = WithSquares().fit(y[:10])
    assert_allclose([fit.params[f"beta{number}"] for number in (1, 2, 3)], [1.1, 0.5, 3])
    assert_allclose(fit.forecast(4), y[10:])
    assert fit.evidence().equation is None


def test_an_input_of_dgm_may_be_a_number_or_mark_one_step():
    class WithPulse(DGM):
        def inputs(self, count):
            pulse = np.zeros((count, 1, 1))
            pulse[5] = 1
            return [pulse, 1.0]

    sums = [10.0]
    for step in range(11):
        sums.append(1.1 * sums[-1] + (7 if step == 5 else 0) + 3)
    y = np.diff(sums, prepend=0)
    fit = WithPulse().fit(y[:10])
    assert_allclose([fit.params[f"beta{number}"] for number in (1, 2, 3)], [1.1, 7, 3])
    assert_allclose(fit.forecast(2), y[10:])


@pytest.mark.parametrize("parent", [GM, NGM, DGM, Grey])
def test_a_subclass_may_read_drivers_that_its_parent_does_not(parent):
    class PerHead(parent):
        uses_drivers = True

        def predict(self, batch, params, horizon):
            past, ahead = np.split(batch.drivers[0], [len(batch.y)])
            fitted, future, coefficients = super().predict(Batch(batch.y / past), params, horizon)
            return fitted * past, future * ahead, coefficients

    heads = np.linspace(2, 3, len(Y) + 2)
    per_head = parent().fit(Y / heads[:-2]).forecast(2)
    assert_allclose(PerHead().fit(Y, drivers=heads).forecast(2), per_head * heads[-2:])


def test_a_subclass_may_override_how_ngm_solves():
    class SolvedTwiceOver(NGM):
        def solve(self, sums, a, b, c, count):
            return 2 * super().solve(sums, a, b, c, count)

    assert_allclose(SolvedTwiceOver().fit(Y).forecast(3), 2 * NGM().fit(Y).forecast(3))


def test_a_mixin_that_changes_the_formula_prints_no_false_equation():
    class Tripling:
        def time_response(self, sums, batch, params, count):
            modelled, coefficients = super().time_response(sums, batch, params, count)
            return 3 * modelled, coefficients

    class Tripled(Tripling, GM):
        pass

    assert Tripled().fit(Y).evidence().equation is None
