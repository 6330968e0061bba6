"""The three models against closed forms, statsmodels and SciPy."""

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats
from statsmodels.base.model import GenericLikelihoodModel
from statsmodels.tools.numdiff import approx_fprime

from podkit import NIM, AHat, HitMiss, InputError, PodWarning
from tests.support import TRUE_NIM, ahat_data, hit_data, nim_data

MODELS = {
    "nim": lambda seed=0, unit=1: NIM(nim_data(seed=seed)[0], unit * nim_data()[1]),
    "nim, censored": lambda seed=0, unit=1: NIM(
        nim_data(seed=seed)[0], unit * nim_data()[1], left_censor=-0.2, right_censor=0.4
    ),
    "ahat": lambda seed=0, unit=1: AHat(
        ahat_data(seed=seed)[0], unit * ahat_data()[1], 200, left_censor=50, right_censor=900
    ),
    "ahat, linear size": lambda seed=0, unit=1: AHat(
        ahat_data(seed=seed)[0], unit * ahat_data()[1], 200, size_scale="linear"
    ),
    "hitmiss": lambda seed=0, unit=1: HitMiss(hit_data(seed=seed)[0], unit * hit_data()[1]),
    "hitmiss, cloglog": lambda seed=0, unit=1: HitMiss(
        hit_data(seed=seed)[0], unit * hit_data()[1], link="cloglog"
    ),
}
every_model = pytest.mark.parametrize("name", MODELS)


def test_the_nim_likelihood_is_the_papers():
    signal, noise = stats.norm(-2.4 + 1.55 * np.log10(40), 0.12), stats.norm(-0.17, 0.09)
    y, size = [0.1, -0.1, 0.2, -0.2, -0.3, 0.05], [40, 40, 40, 0, 0, 0]
    model = NIM([*y, 1, 2], [*size, 50, 60], censored=[0, -1, 1, 0, -1, 1, 0, 0])
    expected = [
        signal.pdf(0.1) * noise.cdf(0.1) + signal.cdf(0.1) * noise.pdf(0.1),
        signal.cdf(-0.1) * noise.cdf(-0.1),
        1 - signal.cdf(0.2) * noise.cdf(0.2),
        noise.pdf(-0.2),
        noise.cdf(-0.3),
        noise.sf(0.05),
    ]
    assert isinstance(model, GenericLikelihoodModel)
    np.testing.assert_allclose(model.loglikeobs(TRUE_NIM)[:6], np.log(expected))
    assert np.isfinite(model.loglikeobs((-2.4, 1.55, 1e-3, -0.17, 1e-3))).all()


def test_the_nim_recovers_a_known_a90_and_its_residuals_are_normal():
    fit = NIM(*nim_data(20_000, 20_000)).fit()
    assert fit.a(0.9) == pytest.approx(44.29, rel=0.01)
    assert stats.kstest(fit.residuals()[:20_000], "norm").pvalue > 0.01


def test_the_nim_pod_and_summary_are_on_the_natural_parameters():
    fit = NIM(*nim_data(), threshold=0.05).fit()
    beta0, beta1, sigma_s, mu_n, sigma_n = fit.params
    quiet = stats.norm.cdf(0.05, mu_n, sigma_n)
    np.testing.assert_allclose(
        fit.pod([40, 60]),
        1 - stats.norm.cdf(0.05, beta0 + beta1 * np.log10([40, 60]), sigma_s) * quiet,
    )
    assert fit.pod(0) == pytest.approx(1 - quiet)
    assert f"{sigma_s:.4f}" in next(
        line for line in str(fit.summary()).splitlines() if line.startswith("sigma_s")
    )
    assert "<table" in fit._repr_html_()


@every_model
def test_the_score_is_the_likelihoods_gradient(name):
    model = MODELS[name]()
    params = 1.03 * model.fit().params
    np.testing.assert_allclose(
        model.score(params), approx_fprime(params, model.loglike, centered=True), rtol=1e-4
    )


@every_model
@pytest.mark.filterwarnings("ignore:df_model")
def test_the_solver_agrees_with_statsmodels_own(name):
    model = MODELS[name]()

    class Plain(GenericLikelihoodModel):
        def loglike(self, params):
            return model.loglike(params)

    ours = model.fit()
    start = 1.05 * ours.params
    theirs = Plain(
        model.endog, np.ones((len(model.endog), len(start))) + np.eye(len(model.endog), len(start))
    )
    theirs = theirs.fit(
        start, method="nm", maxiter=5000, maxfun=9000, xtol=1e-8, ftol=1e-12, disp=False
    )
    np.testing.assert_allclose(ours.params, theirs.params, rtol=1e-4)
    if "cloglog" not in name:  # there the information is the expected one, as in a GLM
        np.testing.assert_allclose(ours.bse, theirs.bse, rtol=2e-3)


@pytest.mark.long
@given(st.sampled_from(list(MODELS)), st.integers(0, 50), st.sampled_from([2.54e-8, 1e-3, 25400]))
def test_the_answer_is_the_same_in_any_unit_of_size(name, seed, unit):
    one, two = MODELS[name](seed).fit(), MODELS[name](seed, unit).fit()
    assert two.a(0.9) == pytest.approx(unit * one.a(0.9), rel=1e-6)
    for method in ("wald", "profile", "calibrated"):
        assert two.bound(method=method, draws=100).value == pytest.approx(
            unit * one.bound(method=method, draws=100).value, rel=1e-4
        )


@given(st.sampled_from(list(MODELS)), st.integers(0, 50), st.floats(0.5, 0.999))
def test_a_inverts_pod_and_lies_under_its_bound(name, seed, p):
    fit = MODELS[name](seed).fit()
    assert fit.pod(fit.a(p)) == pytest.approx(p)
    assert fit.a(p) < fit.a_upper(p, 0.9, "profile") < fit.a_upper(p, 0.95, "profile")


def test_ahat_without_censoring_is_least_squares():
    response, size = ahat_data()
    line, fit = (
        sm.OLS(response, sm.add_constant(np.log(size))).fit(),
        AHat(response, size, 200).fit(),
    )
    np.testing.assert_allclose(fit.params, [*line.params, np.sqrt(line.ssr / len(size))], rtol=1e-6)


def test_log_and_box_cox_responses():
    response, size = ahat_data(2000)
    linear = AHat(response, size, 200).fit().a(0.9)
    assert AHat(np.exp(response / 500), size, np.exp(0.4), response_scale="log").fit().a(
        0.9
    ) == pytest.approx(linear)
    squared = AHat((response + 1000) ** 2, size, 1200**2, response_scale="boxcox")
    assert squared.power == pytest.approx(0.5, abs=0.06)
    assert squared.fit().a(0.9) == pytest.approx(linear, rel=0.02)


@pytest.mark.parametrize("link", ["Logit", "Probit", "CLogLog", "LogLog"])
def test_hit_miss_is_statsmodels_glm(link):
    hits, size = hit_data()
    glm = sm.GLM(
        hits,
        sm.add_constant(np.log(size)),
        sm.families.Binomial(getattr(sm.families.links, link)()),
    ).fit(tol=1e-12)
    fit = HitMiss(hits, size, link=link).fit()
    np.testing.assert_allclose([fit.params, fit.bse], [glm.params, glm.bse], rtol=1e-4)


def test_separated_data_get_firths_fit():
    size = np.arange(1.0, 41)
    hits, design = 1.0 * (size > 15), sm.add_constant(np.log(size))

    def modified_score(beta):
        p = stats.logistic.cdf(design @ beta)
        root = design * np.sqrt(p * (1 - p))[:, None]
        return design.T @ (
            hits - p + np.diag(root @ np.linalg.solve(root.T @ root, root.T)) * (0.5 - p)
        )

    fit = HitMiss(hits, size).fit()
    assert fit.penalised
    np.testing.assert_allclose(modified_score(fit.params), 0, atol=1e-5)
    assert fit.a_upper() > max(16, fit.a(0.9))


@pytest.mark.long
def test_a_floor_and_ceiling_are_recovered_and_a_low_ceiling_has_no_a90():
    size = np.geomspace(1, 100, 20_000)
    hits = np.random.default_rng(0).random(len(size)) < 0.1 + 0.75 * stats.logistic.cdf(
        5 * np.log(size / 10)
    )
    fit = HitMiss(hits, size, floor="fit", ceiling="fit").fit()
    assert fit.params[2:] == pytest.approx([0.1, 0.85], abs=0.02)
    with pytest.warns(PodWarning, match="ceiling"):
        assert np.isnan(fit.a(0.9))


@pytest.mark.long
@pytest.mark.parametrize("method", ["wald", "profile", "handbook", "calibrated"])
def test_copies_of_an_inspection_add_no_confidence(method):
    for build, (response, size) in [
        (lambda y, a: AHat(y, a, 200), ahat_data()),
        (HitMiss, hit_data()),
    ]:
        once, thrice = (
            build(np.tile(response[:, None], k), size).fit().a_upper(method=method) for k in (1, 3)
        )
        assert thrice == pytest.approx(once, rel=0.03 if method == "calibrated" else 1e-6)


def test_the_profile_bound_is_where_the_constrained_likelihood_drops():
    model = NIM(*nim_data())
    fit = model.fit()
    bound = fit.a_upper(method="profile")

    def loss(free):
        beta1, sigma_s, mu_n, sigma_n = free
        z = stats.norm.ppf(0.1 / stats.norm.cdf(0, mu_n, sigma_n))
        return -model.loglike([-z * sigma_s - beta1 * np.log10(bound), *free])

    held = optimize.minimize(
        loss, fit.params[1:], method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-10}
    )
    assert 2 * (fit.llf + held.fun) == pytest.approx(stats.chi2.ppf(0.9, 1), abs=1e-4)


def test_the_calibrated_bound_meets_the_exact_one_where_that_exists():
    """Without censoring, the noncentral t gives an exact bound for â against a."""
    response, size = ahat_data(15)
    line, fit = (
        sm.OLS(response, sm.add_constant(np.log(size))).fit(),
        AHat(response, size, 200).fit(),
    )

    def excess(a):
        x = np.array([1, np.log(a)])
        spread = np.sqrt(x @ line.normalized_cov_params @ x)
        t = (x @ line.params - 200) / (np.sqrt(line.scale) * spread)
        return t - stats.nct.ppf(0.95, line.df_resid, stats.norm.ppf(0.9) / spread)

    exact = optimize.brentq(excess, 5, 60)
    assert fit.a_upper(draws=20_000) == pytest.approx(exact, rel=0.005)
    assert fit.a_upper(method="profile") < 0.98 * exact


@pytest.mark.long
@every_model
def test_the_default_bound_is_calibrated_repeatable_and_on_the_band(name):
    fit = MODELS[name]().fit()
    bound = fit.bound()
    assert bound.method == "calibrated"
    assert bound.draws >= 1000
    assert 0 < bound.error < 0.01
    assert bound.value == fit.bound(0.9, 0.95, "calibrated", 0).value != fit.bound(seed=1).value
    band = fit.band([fit.a(0.5), bound.value])
    assert band["lower"][1] == pytest.approx(0.9, abs=1e-4)
    assert band["lower"][0] < 0.5 < band["upper"][0]


def test_failed_refits_are_counted_and_reported(monkeypatch):
    from podkit.inference import bootstrap

    real, fit = bootstrap.signed_roots, NIM(*nim_data()).fit()
    for every, message in [
        (10, "100 of 1000 bootstrap refits failed"),
        (2, "could not be calibrated: 500 of 1000"),
    ]:
        monkeypatch.setattr(
            bootstrap,
            "signed_roots",
            lambda *a, k=every: np.where(np.arange(len(a[2])) % k, real(*a), np.nan),
        )
        with pytest.warns(PodWarning, match=message):
            assert np.isnan(fit.a_upper()) == (every == 2)


def test_noise_that_alone_reaches_p_gives_no_size():
    with pytest.warns(PodWarning, match="Noise alone"):
        assert np.isnan(NIM(*nim_data(), threshold=-0.5).fit().a(0.9))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: NIM([1, 2, 3], [1, 2, 3]), "Too few flaws"),
        (lambda: NIM(range(8), [5] * 8), "single size"),
        (lambda: NIM(range(8), [-1, *range(7)]), "position 0 the size"),
        (lambda: NIM([*range(7), np.nan], range(8)), "position 7 the response is missing"),
        (lambda: NIM(range(8), range(9)), "Each size needs a response"),
        (lambda: AHat(range(8), range(1, 9), 2, response_scale="log"), "not positive"),
        (lambda: HitMiss(range(8), range(1, 9)), "neither 1"),
        (lambda: NIM(*nim_data()).fit().a(90), "not a percentage"),
    ],
)
def test_bad_data_are_refused(build, message):
    with pytest.raises(InputError, match=message):
        build()
