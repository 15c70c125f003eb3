import numpy as np
import pytest
from scipy import stats

from flownet.analysis.sampling import draw, fast_forward
from flownet.study.analyses import Distribution


def sampled(mean, hours=1.0, name="x", **law):
    return draw(np.array(mean, float), Distribution(**law), 20_000, 0, name, hours)


@pytest.mark.parametrize(
    ("law", "expected"),
    [
        ({"distribution": "normal", "deviation": 0.1}, stats.norm(400, 40)),
        ({"distribution": "beta", "deviation": 0.5, "max": 1000}, stats.beta(2, 3, scale=1000)),
        ({"distribution": "weibull", "shape": 1}, stats.expon(scale=400)),
        ({"distribution": "rayleigh"}, stats.rayleigh(scale=400 * (2 / np.pi) ** 0.5)),
    ],
    ids=["normal", "beta", "weibull", "rayleigh"],
)
@pytest.mark.parametrize("correlation", [0, 0.9])
def test_samples_follow_their_distribution(law, expected, correlation):
    assert stats.kstest(sampled([400] * 3, correlation=correlation, **law)[:, 2], expected.cdf).statistic < 0.015


def test_the_night_stays_dark_and_the_sun_below_its_most():
    sun = sampled([0, 990, 1000], distribution="beta", deviation=0.4, max=1000)
    assert (sun[:, 0].max(), sun.min(), sun.max()) == (0, 0, 1000)
    assert sun[:, 1].mean() == pytest.approx(990, rel=0.005)


def test_only_a_series_that_is_negative_somewhere_may_be_sampled_so():
    assert sampled([1, 1], distribution="normal", deviation=2).min() == 0
    assert sampled([1, -1], distribution="normal", deviation=2)[:, 0].min() < 0


@pytest.mark.parametrize("hours", [0.25, 1])
def test_correlation_is_per_hour_at_any_step_length(hours):
    values = sampled([10] * 5, hours, distribution="normal", deviation=0.1, correlation=0.7)
    assert np.corrcoef(values[:, 0], values[:, round(1 / hours)])[0, 1] == pytest.approx(0.7, abs=0.02)


def test_series_are_independent():
    one, other = (sampled([1], name=name, distribution="rayleigh")[:, 0] for name in "ab")
    assert abs(np.corrcoef(one, other)[0, 1]) < 0.03


@pytest.mark.parametrize("seed", range(5))
def test_fast_forward_adds_the_scenario_that_lowers_the_kantorovich_distance_most(seed):
    rng = np.random.default_rng(seed)
    values, probabilities = rng.normal(size=(30, 4)), rng.dirichlet(np.ones(30))
    apart, chosen = np.linalg.norm(values[:, None] - values, axis=2), []
    for _ in range(5):
        chosen.append(min(range(30), key=lambda new: probabilities @ apart[:, [*chosen, new]].min(axis=1)))
    kept, weights = fast_forward([values], probabilities, 5)
    assert list(kept) == chosen
    assert list(weights) == pytest.approx([probabilities[apart[:, chosen].argmin(axis=1) == k].sum() for k in range(5)])


def test_the_choice_does_not_depend_on_a_series_unit():
    wind, sun = np.random.default_rng(0).random((2, 40, 3))
    even = np.full(40, 1 / 40)
    assert list(fast_forward([wind, sun], even, 4)[0]) == list(fast_forward([wind, 1000 * sun], even, 4)[0])
