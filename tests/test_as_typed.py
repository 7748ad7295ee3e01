"""What is fitted is what was typed: formulas, labels, and whether the response is a logarithm."""

import re
from inspect import getmembers

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from storing import reopened

import fesf_nb as sf
from fesf_nb.cli import main

KEYS = {"unit": "farm", "time": "year"}
PLAIN = "log(y) ~ log(a)"


def farms(n=40, periods=4, seed=0):
    rng = np.random.default_rng(seed)
    farm, year = np.divmod(np.arange(n * periods), periods)
    data = pd.DataFrame(rng.lognormal(0, 0.5, (len(farm), 5)), columns=list("abcde"))
    error = rng.normal(0, 0.2, len(farm)) - np.abs(rng.normal(0, 0.5, len(farm)))
    y = data["a"] ** 0.5 * np.exp(rng.normal(0, 0.2, n)[farm] + error)
    return data.assign(farm=[f"Farm {k}" for k in farm], year=2001 + year, y=y, number=farm)


# Formulas


def random_expression(rng, depth):
    """Arithmetic as someone might type it, with no I()."""
    if depth == 0 or rng.random() < 0.2:
        name = rng.choice(list("abcd"))
        return rng.choice(
            [name, f"log({name})", f"I({name}**2)", f"I({name}^2)", "2"], p=[0.5, 0.3, 0.1, 0.05, 0.05]
        )
    left, right = (random_expression(rng, depth - 1) for _ in range(2))
    forms = [
        "{} + {}",
        "{} - {}",
        "({}):{}",
        "{}:{}",
        "({}) * ({})",
        "{} / {}",
        "({})**2",
        "{}^2",
        "({} + {})**3",
        "-{}",
    ]
    return rng.choice(forms, p=[0.4, 0.1, 0.05, 0.05, 0.1, 0.05, 0.1, 0.05, 0.05, 0.05]).format(left, right)


def columns_of(place, text, data):
    """What a model makes of the text, or None if it refuses."""
    formula = {"response": f"{text} ~ e", "frontier": f"e ~ {text}"}.get(place, "log(y) ~ e")
    options = {} if place in ("response", "frontier") else {place: text}
    try:
        panel = sf.extend.Specification.read(
            formula, data, unit=None, time=None, needs_unit=False, logged=True, **options
        ).panel
    except ValueError as error:
        assert re.search(r"I\(.+\)", str(error)) or "intercept" in str(error), f"{text}: {error}"
        return None
    return {"response": panel.response, "frontier": panel.regressors, **panel.determinants}[place].values


@pytest.mark.parametrize("place", ["response", "frontier", "u_scale", "instruments"])
def test_no_variable_or_power_is_silently_without_effect(place):
    rng = np.random.default_rng(0)
    data = farms(n=3)
    accepted = 0
    for _ in range(250):
        text = random_expression(rng, rng.integers(1, 4))
        if (columns := columns_of(place, text, data)) is None:
            continue
        accepted += 1
        for name in set(re.findall(r"\b[a-d]\b", text)):
            assert not np.allclose(columns, columns_of(place, text, data.assign(**{name: data[name] + 1}))), (
                text
            )
        for power in re.finditer(r"(\*\*|\^)(\d)", text):
            lower = columns_of(place, f"{text[: power.end(1)]}{int(power[2]) - 1}{text[power.end() :]}", data)
            is_repeat = text.count("**") + text.count("^") > 1  # Another power may ask for the same terms.
            assert lower is None or is_repeat or not np.array_equal(lower, columns), text
    assert accepted > 20


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ("log(y) - log(b) ~ a", lambda d: np.log(d.y / d.b)),
        ("-log(y) ~ a", lambda d: -np.log(d.y)),
        ("100 * log(y) ~ a", lambda d: 100 * np.log(d.y)),
        ("log(y) ~ log(a)^2", lambda d: np.log(d.a) ** 2),
        ("log(y) ~ a:a", lambda d: d.a**2),
        ("log(y) ~ (a - b)", lambda d: d.a - d.b),
        ("log(y) ~ a / b", lambda d: d.a / d.b),
        ("y - (b - c) ~ a", lambda d: d.y - d.b + d.c),
        ("log(y) ~ I(2 * a^3)", lambda d: 2 * d.a**3),
    ],
)
def test_the_spelling_that_is_offered_does_the_arithmetic(typed, expected):
    data = farms()
    with pytest.raises(ValueError, match="Cannot read") as caught:
        sf.Pooled(typed, data)
    spelling = re.search(r"[Ww]rite (I\(.*\))", str(caught.value))[1]
    assert_allclose(sf.Pooled(f"log(y) ~ 0 + {spelling}", data).panel.regressors.values[0], expected(data))


def test_names_with_dots_are_columns_wherever_they_stand():
    data = farms()
    dotted = data.rename(columns={"y": "milk.total.kg", "a": "farm.size", "b": "b.T"})
    fit = sf.WithinMLE(
        "log(milk.total.kg) ~ log(farm.size / farm.size.mean())", dotted, **KEYS, u_scale="log(b.T)"
    ).fit()
    plain = sf.WithinMLE("log(y) ~ log(a / a.mean())", data, **KEYS, u_scale="log(b)").fit()
    assert_allclose(fit.params, plain.params)
    assert_allclose(reopened(fit).predict(dotted), plain.predict())
    assert list(sf.elasticities(fit).index) == ["farm.size"]
    with pytest.raises(ValueError, match="backticks"):
        sf.Pooled("log(y) ~ log(x.1)", data.assign(**{"x.1": 1.0}))


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ("C(year, levels=[2001, 2002])", "leave out 2003, 2004"),
        ("C(year.map({2001: 'early', 2002: 'late'}))", "has no category in rows 2, 3"),
    ],
)
def test_no_row_falls_silently_into_the_base_level(term, message):
    with pytest.raises(sf.DataError, match=message):
        sf.Pooled(f"{PLAIN} + {term}", farms())


def test_an_effect_term_that_adds_nothing_is_named():
    fit = sf.TrueRE(f"{PLAIN} + year", farms(), **KEYS, effects="mundlak", effect_terms="log(a) + year").fit()
    assert "no term for 'year'" in " ".join(fit.summary().split())


@pytest.mark.parametrize(
    "right",
    [
        "*".join(f"x{k}" for k in range(30)),
        "(" + "+".join(f"x{k}" for k in range(12)) + ")**12",
        "+".join(f"x{k}" for k in range(3000)),
        "(" * 500 + "a" + ")" * 500,
        "I(" + "+".join(["a"] * 20_000) + ")",
        "I(" + "-" * 50_000 + "a)",
        "a+" * 200_000 + "a",
        "poly(a, 10**8)",
        "bs(a, df=10**8)",
        "hashed(farm, levels=10**9)",
    ],
    ids=lambda text: text[:12],
)
def test_a_vast_formula_is_refused(right):
    with pytest.raises(ValueError, match=r"limit is|nested more than"):
        sf.Pooled(f"log(y) ~ {right}", farms())


def test_a_long_formula_within_the_limits_is_read():
    data = farms()
    model = sf.Pooled("log(y) ~ I(" + "+".join(["a"] * 190) + ")", data)
    assert_allclose(model.panel.regressors.values[1], 190 * data["a"])


# Labels


def retyped(column, where, change):
    return column.where(~where, column.map(change))


SPACINGS = [
    lambda s: s + " ",
    lambda s: s.replace(" ", "\xa0"),
    lambda s: s.replace(" ", ""),
    lambda s: "\ufeff" + s,
]


@pytest.mark.parametrize("change", SPACINGS)
@pytest.mark.parametrize("kind", [str, "category"])
def test_spacing_makes_no_new_unit_category_or_cluster(change, kind):
    data = farms(n=64, periods=3)
    data = data.assign(
        soil="Soil " + (data.index % 4).astype(str), village="Village " + (data.number // 2).astype(str)
    )
    some = np.random.default_rng(0).random(len(data)) < 0.3
    typed = data.assign(
        **{name: retyped(data[name], some, change).astype(kind) for name in ("farm", "soil", "village")}
    )
    clean, fit = (
        sf.LinearFE(f"{PLAIN} + soil", rows, **KEYS).fit(cluster="village") for rows in (data, typed)
    )
    pd.testing.assert_frame_equal(fit.tidy(), clean.tidy())
    assert_allclose(clean.predict(typed), clean.predict())
    assert_allclose(sf.lag(typed, "a", **KEYS), sf.lag(data, "a", **KEYS))


def test_case_makes_one_unit_unless_the_periods_overlap():
    data = farms()
    typed = data.assign(farm=retyped(data.farm, data.year == 2004, str.upper))
    fit = sf.LinearFE(PLAIN, typed, **KEYS).fit()
    assert fit.effects().equals(sf.LinearFE(PLAIN, data, **KEYS).fit().effects())
    assert "one unit: 'Farm 0 = FARM 0'" in " ".join(fit.summary().split())
    assert_allclose(reopened(fit).predict(typed), fit.predict())
    with pytest.raises(sf.DataError, match="'FARM 0' and 'Farm 0'"):
        sf.LinearFE(PLAIN, typed, unit="farm")

    pairs = data.assign(
        farm=retyped("Farm " + (data.number // 2).astype(str), data.number % 2 == 1, str.upper)
    )
    assert sf.LinearFE(PLAIN, pairs, **KEYS).fit(cluster="farm").clusters.max() + 1 == 40


def test_case_in_a_unit_of_two_columns():
    data = farms().assign(
        region=lambda d: np.where(d.number < 20, "North", "South"), plot=lambda d: d.number % 20
    )
    typed = data.assign(region=retyped(data.region, data.year > 2002, str.lower))
    assert sf.LinearFE(PLAIN, typed, unit=["region", "plot"], time="year").n_units == 40


@pytest.mark.parametrize("term", ["rating", "C(rating):a", "I(rating == 'AAA')"])
def test_a_clash_of_case_is_refused_with_a_way_out(term):
    data = farms().assign(rating=lambda d: np.array(["AAA", "Aaa", "B"])[d.index % 3])
    with pytest.raises(sf.DataError, match="'AAA' and 'Aaa'") as caught:
        sf.Pooled(f"{PLAIN} + {term}", data)
    apart = eval(re.search(r"data\.replace\(.*\)", str(caught.value))[0])
    assert sf.Pooled(f"{PLAIN} + {term}", apart).panel.frame["rating"].nunique() == 3
    assert len(sf.Pooled(f"{PLAIN} + C(rating.str.upper())", data).panel.regressors.names) == 3


def test_codes_that_floats_may_have_merged_are_refused():
    data = farms().assign(code=lambda d: (2**24 + d.number).astype("float32"))
    for build in [
        lambda: sf.LinearFE(PLAIN, data, unit="code"),
        lambda: sf.Pooled(f"{PLAIN} + C(code)", data),
        lambda: sf.LinearFE(PLAIN, data, **KEYS).fit(cluster="code"),
    ]:
        with pytest.raises(sf.DataError, match="may have been merged"):
            build()


@pytest.mark.parametrize("name", ["farm", "region"])
def test_a_label_typed_once_for_each_block_is_refused(name):
    data = farms().assign(region=lambda d: np.where(d.number < 20, "North", "South"))
    typed = data.assign(**{name: data[name].mask(data[name].duplicated())})
    with pytest.raises(sf.DataError, match=rf"data\['{name}'\]\.ffill"):
        sf.Pooled(f"{PLAIN} + region", typed, **KEYS)


@pytest.mark.parametrize("options", [{"time": "month"}, {"time": "month", "frequency": "month"}, {}])
@pytest.mark.parametrize("place", ["formula", "u_scale"])
def test_a_coded_period_is_no_trend(options, place):
    data = farms().assign(month=lambda d: np.array([202011, 202012, 202101, 202102])[d.year - 2001])
    formula, more = (f"{PLAIN} + month", {}) if place == "formula" else (PLAIN, {place: "I(month - 202011)"})
    with pytest.raises(sf.DataError, match="'month' looks like a code"):
        sf.WithinMLE(formula, data, unit="farm", **options, **more)
    assert sf.WithinMLE(formula, data, unit="farm", time="month", frequency=1, **more).nobs == len(data)
    assert sf.WithinMLE(f"{PLAIN} + C(month)", data, unit="farm", **options).nobs == len(data)


# Levels


@pytest.mark.parametrize(
    ("file", "output", "inputs"),
    [
        ("philippine_rice.csv", "PROD", ["AREA", "LABOR", "NPK"]),
        ("spanish_dairy.csv", "MILK", ["COWS", "LAND", "FEED"]),
        ("swiss_railways.csv", "CT", ["Q2", "Q3"]),
        ("us_banks.csv", "TC", ["Y1", "Y2"]),
        ("nz_distributors.csv", "opex_real", ["nb_connections", "length_circuit"]),
    ],
)
def test_real_amounts_are_told_from_their_logarithms(read_data, file, output, inputs):
    data = read_data(file)
    for right in (" + ".join(inputs), " + ".join(f"log({name})" for name in inputs)):
        for unit in (1, data[output].mean(), data[output].min()):
            with pytest.raises(sf.DataError, match="evidently not a logarithm"):
                sf.Pooled(f"response ~ {right}", data.assign(response=data[output] / unit))
            assert sf.Pooled(
                f"response ~ {right}", data.assign(response=np.log(data[output] / unit))
            ).panel.logged


MODELS = [
    item for _, item in getmembers(sf) if isinstance(item, type) and issubclass(item, sf.extend.Frontier)
]


@pytest.mark.parametrize("kind", [kind for kind in MODELS if kind is not sf.LatentClass])
def test_every_model_asks_whether_it_has_a_logarithm(kind):
    data = farms().assign(y=lambda d: 500 + 30 * np.log(d.y))
    options = KEYS | ({"scaling": "b"} if kind is sf.WangHo else {})
    with pytest.raises(sf.DataError, match="logged=True"):
        kind("y ~ log(a)", data, **options)
    assert kind("y ~ log(a)", data, **options, logged=True).panel.logged
    if kind is sf.DynamicFrontier:
        with pytest.raises(ValueError, match="needs a response in logarithms"):
            kind("y ~ log(a)", data, **options, logged=False)


@pytest.mark.filterwarnings("ignore::fesf_nb.BoundaryWarning")
@pytest.mark.parametrize("kind", [sf.WithinMLE, sf.FourComponent, sf.BatteseCoelli, sf.LinearFE])
def test_a_frontier_in_levels_has_u_and_no_efficiency(kind, tmp_path):
    data = farms().assign(litres=lambda d: 5000 + 1000 * np.log(d.y))
    fit = kind("litres ~ log(a)", data, **KEYS, logged=False).fit()
    in_logs = kind(PLAIN, data, **KEYS).fit().efficiency()
    scores = reopened(fit).efficiency()
    assert not [name for name in scores if name.startswith("te")]
    assert_allclose(scores["u"], 1000 * in_logs["u"], atol=0.05)
    assert_allclose(scores["u_upper"], -1000 * np.log(in_logs["te_lower"]), atol=0.05)
    assert np.isnan(sf.compare([fit]).statistics.loc["Mean efficiency"].iloc[0])
    for refused in (sf.rank_units, sf.rescale, sf.elasticities, sf.returns_to_scale, sf.plots.distribution):
        with pytest.raises(ValueError, match="logged=False"):
            refused(fit)


def test_a_constant_or_a_few_outliers_do_not_make_a_logarithm_an_amount():
    data = farms()
    for change in [1e6, 1000 * (data["number"] - 20), np.where(data.index % 7, 0, -1e5)]:
        assert sf.WithinMLE("y ~ log(a)", data.assign(y=np.log(data["y"]) + change), **KEYS).panel.logged


def test_the_commands_take_a_frontier_in_levels(tmp_path, capsys):
    farms().assign(litres=lambda d: 5000 + 1000 * np.log(d.y)).to_csv(tmp_path / "farms.csv")
    words = [str(tmp_path / "farms.csv"), "litres ~ log(a)", "--unit", "farm", "--model", "WithinMLE"]
    assert main(["fit", *words, "--out", str(tmp_path)]) == 1
    assert "not a logarithm" in capsys.readouterr().err
    assert main(["fit", *words, "--logged", "false", "--out", str(tmp_path)]) == 0
    assert list(pd.read_csv(tmp_path / "scores.csv")) == ["farm", "u", "u_lower", "u_upper"]
    assert main(["report", *words, "--logged", "false", "--out", str(tmp_path / "page.html")]) == 0
    assert "the response is not a logarithm" in (tmp_path / "page.html").read_text("utf-8")


# Predictions


@pytest.mark.filterwarnings("ignore::fesf_nb.BoundaryWarning")
@pytest.mark.parametrize("cost", [False, True])
@pytest.mark.parametrize(
    "build",
    [
        sf.WithinMLE,
        sf.LinearFE,
        lambda *given, **options: sf.TrueRE(*given, **options, effects="mundlak"),
        lambda *given, **options: sf.TrueRE(*given, **options, effects="chamberlain"),
        lambda *given, **options: sf.WithinMLE(*given, **options, weights="weight"),
    ],
)
def test_a_new_unit_is_a_typical_one(build, cost):
    data = farms().assign(weight=lambda d: 1.0 + d.number)
    size = 9 + data["number"] / 20
    data = data.assign(a=data["a"] * np.exp(size), y=data["y"] ** (-1 if cost else 1) * np.exp(1.2 * size))
    fit = build(PLAIN, data, **KEYS, cost=cost).fit()
    gaps = fit.predict(data.assign(farm="new"), effects=False) - fit.predict()
    weights = data["weight"] if fit.model.panel.weights is not None else None
    assert abs(np.average(gaps, weights=weights)) < 1e-4


@pytest.mark.parametrize("mark", ["n/a", "-", ".."])
def test_a_mark_for_a_missing_value_is_no_unit_or_cluster(mark):
    data = farms().replace({"Farm 3": mark})
    with pytest.raises(sf.DataError, match="marks a missing value"):
        sf.LinearFE(PLAIN, data, **KEYS)
    with pytest.raises(sf.DataError, match="marks a missing value"):
        sf.LinearFE(PLAIN, data, unit="number").fit(cluster="farm")


@pytest.mark.parametrize("is_wide", [True, False])
def test_a_table_of_another_shape_is_given_the_line_that_mends_it(is_wide):
    clean = farms()[["farm", "year", "y", "a"]]
    data = clean.melt(["farm", "year"], var_name="indicator")
    if is_wide:
        data = data.pivot(index=["farm", "indicator"], columns="year", values="value").reset_index()
    with pytest.raises(sf.DataError, match="Reshape it with") as caught:
        sf.LinearFE(PLAIN, data, **KEYS)
    names = {"data": data, "pd": pd}
    exec(str(caught.value).partition("Reshape it with: ")[2], names)
    expected = sf.LinearFE(PLAIN, clean, **KEYS).fit().params
    assert_allclose(sf.LinearFE(PLAIN, names["data"], **KEYS).fit().params, expected)


def test_a_column_may_share_its_name_with_a_function():
    data = farms()
    plain = sf.LinearFE("log(y) ~ I(log(a) ** 2) + C(year)", data, **KEYS).fit()
    renamed = data.rename(columns={"y": "C", "a": "I"})
    fit = sf.LinearFE("log(C) ~ I(log(I) ** 2) + C(year)", renamed, **KEYS).fit()
    assert_allclose(fit.params, plain.params)


def test_a_column_that_is_a_word_of_pythons_gets_a_spelling_that_works():
    data = farms().rename(columns={"y": "yield"})
    for typed in ("log(yield) ~ a", "log(`yield`) ~ a"):
        with pytest.raises(ValueError, match=r"Q\('yield'\)"):
            sf.LinearFE(typed, data, **KEYS)
    assert sf.LinearFE("log(Q('yield')) ~ a", data, **KEYS).fit().status == "converged"


def test_columns_of_truth_values_combine():
    data = farms().eval("p = b > 1").eval("q = c > 1")
    fits = [sf.LinearFE(f"log(y) ~ I({both})", data, **KEYS).fit() for both in ("p & ~q", "p * (1 - q)")]
    assert_allclose(fits[0].params, fits[1].params)


@pytest.mark.parametrize("typed_in", [2001, 2003])
@pytest.mark.parametrize("name", ["farm", "region", "weight"])
def test_whatever_is_typed_once_for_each_unit_is_refused(name, typed_in):
    data = farms().assign(region=lambda rows: rows["number"] // 10, weight=2.0)
    data[name] = data[name].where(data["year"] == typed_in)
    with pytest.raises(sf.DataError, match=f"'{name}' seems to be typed once"):
        sf.Pooled(PLAIN + " + C(region)", data, weights="weight", **KEYS)


@pytest.mark.parametrize("codes", [[9899, 9900, 1, 102], [12020, 122020, 12021, 22021], [11, 12, 101, 102]])
def test_periods_with_wildly_uneven_steps_are_no_trend(codes):
    with pytest.raises(sf.DataError, match="steps are not periods"):
        sf.Pooled(PLAIN + " + year", farms().assign(year=codes * 40), **KEYS)


def test_a_typical_unit_has_the_typical_persistent_inefficiency():
    data = farms(n=150)
    data["y"] *= np.exp(-np.abs(np.random.default_rng(1).normal(0, 1, 150)))[data["number"]]
    fit = sf.FourComponent(PLAIN, data, **KEYS).fit()
    assert fit.effects().mean() < -0.3
    assert_allclose((fit.predict(effects=False) - fit.predict()).mean(), 0, atol=1e-10)
