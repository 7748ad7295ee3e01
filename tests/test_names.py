"""A parameter's name is only its label."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

import fesf_nb as sf
from fesf_nb import extend
from fesf_nb.numerics.normal import TruncatedNormal

USUAL = ("ln_sigma_u", "ln_sigma_v", "phi")
OTHERS = [("a", "b", "rho"), ("ln_sigma_v", "ln_sigma_u", "mu"), ("scaling", "ln_df", "ln_sigma_effect")]


def model_with(names, link):
    """A pooled half-normal frontier, written out in full, and a parameter whose maximum is at 0.9."""
    of_u, of_v, extra = names

    class Posterior(extend.PosteriorOfU):
        def given_data(self, block, theta, effects):
            at = block.values_at(theta)
            u, v = np.exp(2 * at[of_u].value), np.exp(2 * at[of_v].value)
            scale = np.sqrt(u * v / (u + v))
            return TruncatedNormal(-at["r"].value * u / (u + v) / scale, scale)

    class Simulator(extend.Simulator):
        def draw_inefficiency(self, at, rng):
            return np.exp(at[of_u].value) * np.abs(rng.normal(size=self.panel.n_rows))

        def moments_of_u(self, at):
            scale = np.exp(at[of_u].value)
            return scale * np.sqrt(2 / np.pi), scale**2 * (1 - 2 / np.pi)

    class Rows(extend.Likelihood):
        posterior = property(Posterior)
        simulator = property(Simulator)

        def parameters(self):
            return [
                extend.Parameter(of_u, extend.LOG_SCALE, role=extend.Role.INEFFICIENCY, option="u_scale"),
                extend.Parameter(of_v, extend.LOG_SCALE, role=extend.Role.NOISE),
                extend.Parameter(extra, link),
            ]

        def contribution(self, block, theta, accuracy):
            at = block.at(theta)
            ln_sigma = np.logaddexp(2 * at[of_u], 2 * at[of_v]) / 2
            z = at["r"] * np.exp(-ln_sigma)
            skew = special.log_ndtr(-z * np.exp(at[of_u] - at[of_v]))
            return block.add_up(skew - z * z / 2 - ln_sigma - (at[extra] - 0.9 + z / 10) ** 2 / 2)

    return type("Model", (extend.StandardFrontier,), {"likelihood_class": Rows})


def findings(names, link, options):
    rice = sf.datasets.load("rice").head(300)
    fit = model_with(names, link)("log(goutput) ~ log(size)", rice, unit="id", **options).fit()
    tables = [fit.tidy(), fit.scales, fit.efficiency(), fit.checks().drop(columns="advice")]
    tables += [sf.compare([fit]).pvalues, sf.profile_interval(fit, names[1]).to_frame()]
    if "u_scale" in options and fit.status == "converged":
        tables.append(fit.marginal_effects())
    numbers = [table.to_numpy(float).ravel() for table in tables]
    numbers.append(
        [fit.loglik, fit.model.loglik(fit.params), sf.no_inefficiency_test(fit, method="lr").pvalue]
    )
    return fit, np.concatenate(numbers)


@pytest.mark.filterwarnings("ignore::fesf_nb.BoundaryWarning")
@pytest.mark.parametrize("options", [{}, {"cost": True}, {"u_scale": "log(seed)"}], ids=str)
@pytest.mark.parametrize("link", [extend.Link(), extend.TANH], ids=["plain", "tanh"])
def test_renaming_the_parameters_changes_only_their_labels(link, options):
    usual, expected = findings(USUAL, link, options)
    for names in OTHERS:
        fit, found = findings(names, link, options)
        labels = dict(zip(USUAL, names, strict=True))
        relabelled = [
            re.sub(r"^\w+", lambda word, new=labels: new.get(word[0], word[0]), name)
            for name in usual.params.index
        ]
        assert list(fit.params.index) == relabelled
        assert (fit.status, fit.message) == (usual.status, usual.message)
        assert_allclose(found, expected, rtol=1e-6, atol=1e-9)
        assert abs(fit.params[names[2]] - 0.9) < 0.1


class Shifted(extend.PooledRows):
    def __init__(self, specification, constant):
        super().__init__(specification, extend.Errors(), extend.Effect())
        self.constant = constant

    structure = extend.Likelihood.structure

    def parameters(self):
        return [*super().parameters(), extend.Parameter("g", option="shift")]

    def contribution(self, block, theta, accuracy):
        at = block.at(theta)
        return block.add_up(self.errors.density(at).log_pdf(at["r"]) - (at["g"] - 1) ** 2 - self.constant)


class OwnOptions(extend.Frontier):
    def make_likelihood(self):
        return Shifted(self.specification, self.options["constant"])


def test_an_authors_own_options_are_never_ignored():
    rice = sf.datasets.load("rice")
    formula = "log(goutput) ~ log(size)"
    with pytest.raises(ValueError, match="must add 'shift'"):
        OwnOptions(formula, rice, unit="id", constant=0, shift="seed")
    full, other = (OwnOptions(formula, rice, unit="id", constant=constant) for constant in (0, 1))
    assert sf.lr_test(full.fit(restrictions="log(size) = 1", cov="hessian"), full.fit(cov="hessian")).df == 1
    with pytest.raises(ValueError, match="Neither model"):
        sf.lr_test(other.fit(restrictions="log(size) = 1", cov="hessian"), full.fit(cov="hessian"))
