import re

import pytest
import sympy as sp

import symcold as sc
from symcold.symbols import A_1, A_2, D, I_b, P, Q, T, h_1, k, n, phi, rho_v

FEE = sc.Parameter("c_truck", unit="EUR", domain="nonnegative", default=20)


def labels(source):
    return re.findall(r"\\label\{(.*?)\}", source)


def defined(source):
    """The left-hand sides of the "where" block."""
    return re.findall(r"^  (\S.*?) &?= ", source.partition("\nwhere\n")[2], re.MULTILINE)


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        (1 - D / P, r"1 - \frac{D}{P}"),
        (P - D, "P - D"),
        (-Q * (D - P) / P, r"\frac{Q(P - D)}{P}"),
        (A_2 * n + A_1, "A_{1} + nA_{2}"),
        (n - 1, "n - 1"),
        ((Q / 2 + D * n / 2) * h_1, r"\frac{h_{1}(Q + nD)}{2}"),
        (sp.sqrt(2 * D * A_1 / h_1), r"\sqrt{\frac{2A_{1}D}{h_{1}}}"),
        (rho_v**2 * phi ** (1 - Q / P), r"\rho_{v}^{2}\varphi^{1 - Q/P}"),
        (sp.log(phi) * Q, r"Q\ln\varphi"),
        (sp.Float(2.5e-7) * Q, r"2.5 \times 10^{-7}Q"),
        (2 * 3**Q, r"2 \cdot 3^{Q}"),
        (FEE * sp.ceiling(Q / 100), r"c_{\mathrm{truck}}\left\lceil\frac{Q}{100}\right\rceil"),
        (sp.Sum(Q * k, (k, 0, n)) + Q - D, r"Q - D + \sum_{k=0}^{n} kQ"),
        (sp.Symbol("R&D_50%"), r"\text{R\&D\_50\%}"),
    ],
)
def test_an_expression_reads_as_an_author_writes_it(expression, expected):
    assert sc.latex(expression) == expected


def test_a_catalogued_formula_is_a_whole_sentence():
    expected = r"""
\begin{equation}\label{eq:standard.l4l.Q_opt}
  \overline{Q}_{\mathrm{L4L}}^{*} = \sqrt{\frac{2D(A_{1} + A_{2})}{h_{1}D/P + h_{2}}},
\end{equation}
provided that $A_{1} + A_{2} > 0$ and $h_{1}D/P + h_{2} > 0$,
where
\begin{align*}
  h_{1} &= h_{v,\mathrm{fin}} + h_{v,\mathrm{stock}}, \displaybreak[0] \\
  h_{2} &= h_{b,\mathrm{fin}} + h_{b,\mathrm{stock}}.
\end{align*}"""
    assert sc.latex(sc.derivation("standard.l4l.Q_opt")) == expected.strip()


@pytest.mark.parametrize("policy", ["l4l", "traditional", "cs"])
def test_the_terms_of_a_total_are_in_the_models_order(policy):
    source = sc.latex(sc.Model(policy).total)
    prices = ["A_{1}", "A_{2}", "h_{1}", "h_{2", "c_{e,v}", "c_{e,b}", "+ pQ"]
    assert sorted(prices, key=source.index) == prices


def test_names_stay_folded_and_each_is_defined_once():
    source = sc.latex(sc.Model("cs"))
    names = defined(source)
    assert "T_{W}" not in source.partition("\nwhere\n")[0]
    assert len(set(names)) == len(names)
    assert {r"\mathrm{SEC}_{v}(0)", r"\rho_{v}", r"\rho_{b}", "b", r"I_{\mathrm{ref}}"} < set(names)
    assert set(re.findall(r"z_\{\d+\}", source)) == {x for x in names if x.startswith("z_")}


def test_without_the_where_block_no_name_is_invented():
    source = sc.latex(sc.Model("traditional"), where=False, width="twocolumn")
    assert "where" not in source
    assert "z_" not in source


def test_a_narrower_column_takes_more_lines():
    total = sc.Model("cs").total
    lines = [sc.latex(total, width=w, where=False).count("\\\\") for w in (5000, 345, "twocolumn")]
    assert 0 == lines[0] < lines[1] < lines[2]


def test_a_term_that_needs_several_lines_starts_one():
    source = sc.latex(sc.Model("cs").total, width="onecolumn")
    assert r"&\quad + \frac{c_{e,b}" in source
    assert r"&\quad + pQ" in source


def test_models_of_one_policy_have_labels_of_their_own():
    models = [sc.Model("cs"), sc.Model.standard("cs"), sc.Model("cs", quality="fifo")]
    keys = [key for model in models for key in labels(sc.latex(model))]
    assert len(set(keys)) == len(keys) == sum(len(model.terms) + 3 for model in models)
    assert labels(sc.latex(models[2].terms["quality"])) == ["eq:cs.quality_fifo"]
    assert labels(sc.latex(models[1], label="eq:mine"))[:2] == ["eq:mine", "eq:mine.setup"]
    assert labels(sc.latex(models[1], label="")) == []
    assert labels(sc.latex(Q, label="50% {of} Q")) == ["50-25---7b-of-7d--Q"]


def test_steps_define_a_name_where_it_is_first_used():
    source = sc.latex(sc.derivation("cs.quality"), steps=True)
    assert source.count(r"b = \ln") + source.count(r"b &= \ln") == 1
    assert source.index(r"= \ln") < source.index(r"\label")
    assert r"\int" not in sc.latex(sc.Model("cs").terms["holding_buyer"])
    assert r"\int" in sc.latex(sc.Model("cs").terms["holding_buyer"], steps=True)


def test_a_model_shows_its_own_terms_and_constraints():
    model = sc.Model.standard("cs").with_terms(sc.Term("R&D_50%", FEE * sc.average(I_b) / Q))
    source = sc.latex(model.with_constraints(sc.Constraint("weekly", 365 * T <= 7)))
    assert r"C_{\text{R\&D\_50\%}}" in source
    assert r"\frac{365nQ}{D} &\le 7" in source


def test_a_schedule_by_cases_stays_out_of_the_integrals():
    departure = sp.Piecewise(((k + 1) * Q / P, k < n - 1), (Q / P + k * Q / D, True))
    term = sc.Model(sc.Policy("delayed", departure)).terms["energy_buyer"]
    equation, _, definitions = sc.latex(term, steps=True).partition("\nwhere\n")
    assert r"\int_{0}^{nQ/D} I_{b}(t)\,\mathrm{SEC}_{b}(I_{b}(t))\,\mathrm{d}t" in equation
    assert r"\sum_{k=0}^{n - 1} Q\,H(t - t_{k})" in definitions
    assert definitions.count(r"\begin{cases}") == 1


def test_unequal_lots_are_named():
    policy = sc.Policy("growing", Q / P + Q * (2**k - 1) / D, size=Q * 2**k)
    source = sc.latex(sc.Model(policy).terms["setup"])
    assert r"= \frac{A_{1}D}{B}," in source
    assert r"B &= \sum_{k=0}^{n - 1} q_{k}" in source
    assert r"q_{k} &= Q \cdot 2^{k}" in source


def test_a_decay_law_gives_the_quality_left():
    source = sc.latex(sc.laws.weibull)
    assert r"\frac{q(\tau)}{q_{0}} = e^{-b\tau^{\mu}}," in source
    assert defined(source) == ["b"]


def test_a_verdict_shows_its_evidence():
    verdict = sc.check("n*A_2*D/Q", "A_2*D/Q")
    source = sc.latex(verdict)
    assert "Refuted" in source
    assert r"\text{claim} &= \frac{nA_{2}D}{Q}" in source
    assert f"$n = {verdict.counterexample['n']:g}$" in source


@pytest.mark.parametrize("width", ["onecolumn", "twocolumn"])
def test_a_sum_that_has_a_name_is_not_spelled_out_again(width):
    source = sc.latex(sc.derivation("standard.cs.elasticity_I_max_b"), width=width)
    assert "$H > 0$" in source
    assert source.count(r"+ h_{2,\mathrm{CS}}") == 1


def test_numbered_names_are_defined_in_order():
    names = defined(sc.latex(sc.derivation("l4l.Q_near")))
    assert [name for name in names if name.startswith("K")] == ["K_{0}", "K_{1}", "K_{2}"]


def test_rounding_brackets_stay_on_one_line():
    source = sc.latex(sc.derivation("standard.traditional.n_opt_integer"))
    assert re.search(r"\\lceil.*\\rceil", source)


@pytest.mark.parametrize(
    ("factor", "shown"),
    [
        (9.8, "9.8D"),
        (-9.8, "-9.8D"),
        (0.3, "0.3D"),
        (0.05, "0.05D"),
        (0.1, "0.1D"),
        (0.001, r"\frac{D}{1000}"),
        (12.5, "12.5D"),
        (2.75, "2.75D"),
        (0.023, "0.023D"),
        (1.5, r"\frac{3D}{2}"),
        (sp.Rational(49, 3), r"\frac{49D}{3}"),
    ],
)
def test_a_decimal_stays_one(factor, shown):
    assert f"= {shown}" in sc.latex(sc.Term("x", factor * sc.symbols.D))


def test_a_manuscript_defines_each_name_once(tmp_path):
    names = ("cs.energy_buyer", "cs.energy_vendor", "traditional.energy_buyer", "cs.total")
    things = [sc.laws.filling_sec, *map(sc.derivation, names)]
    sc.save_latex(tmp_path / "energy.tex", *things, steps=True)
    source = (tmp_path / "energy.tex").read_text()
    for definition in (r"\rho_{b}", r"\mathcal{E}_{r}(z)", "h_{1}", r"\mathrm{SEC}_{b}(I)"):
        assert len(re.findall(re.escape(definition) + " &?=", source)) == 1
    assert not re.search(r"SEC}_{b}\((0|I_{b})\) &?=", source)
    assert source.count("is the time average") == 1


def test_a_name_is_defined_again_where_its_meaning_changes():
    defined, policies = {}, ("cs", "cs", "traditional", "cs")
    energies = (sc.derivation(f"{policy}.energy_buyer") for policy in policies)
    sources = [sc.latex(x, steps=True, defined=defined) for x in energies]
    assert [bool(re.search(r"I_{b}\(t\) &?=", x)) for x in sources] == [True, False, True, True]
