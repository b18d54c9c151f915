"""The comparison of bounds: its runs, orders of convergence, tables and pictures."""

import csv
import io
import json
import sys

import pytest

import certopt as co
from certopt.cli import main
from certopt.report.tables import csv_table

CAMEL_MINIMUM = -1.0316284534898774


@pytest.fixture(scope="module")
def camel():
    return co.compare(co.benchmarks.get("six-hump-camel"), max_boxes=20_000)


def test_every_run_holds_the_minimum_and_sharper_bounds_need_fewer_boxes(camel):
    rows = {row["bound"]: row for row in camel.rows}
    assert all(r["lower"] - 1e-15 <= CAMEL_MINIMUM <= r["upper"] + 1e-15 for r in rows.values())
    assert rows["natural"]["status"] == rows["lipschitz/domain"]["status"] == "box_limit"
    ranked = ("auto", "taylor", "mean-value", "lipschitz", "lipschitz-diameter", "natural")
    boxes = [camel[label].stats.boxes for label in ranked]
    assert boxes == sorted(boxes)


@pytest.mark.parametrize(
    ("label", "anywhere", "optimum"),
    [
        ("natural", 1, 1),
        ("lipschitz/domain", 1, 1),
        ("lipschitz-diameter/domain", 1, 1),
        ("lipschitz", 1, 2),
        ("lipschitz-diameter", 1, 2),
        ("mean-value", None, 2),
    ],
)
def test_orders_of_convergence(camel, label, anywhere, optimum):
    orders = camel.orders[label]
    assert orders["optimum"] == pytest.approx(optimum, abs=0.15)
    if anywhere:
        assert orders["anywhere"] == pytest.approx(anywhere, abs=0.15)


def test_the_limit_on_boxes_holds_while_the_gap_stands_still():
    found = co.compare("1/(x - y)", {"x": (0, 1), "y": (0, 1)}, bound="natural", max_boxes=20)
    assert found["natural"].status == "box_limit"


def test_tables(camel, tmp_path):
    rows = list(csv.DictReader(io.StringIO(camel.to_csv(tmp_path / "table.csv"))))
    assert (tmp_path / "table.csv").read_text() == camel.to_csv()
    assert [float(row["lower"]) for row in rows] == [camel[label].lower for label in camel]
    assert json.loads(camel.to_json())["rows"] == camel.rows
    assert len(str(camel).splitlines()) == camel._repr_html_().count("<tr>") == len(rows) + 1
    assert csv_table([["=1+1", "-x", -1.5]]) == "'=1+1,'-x,-1.5\n"


def test_pictures_keep_names_as_text(tmp_path):
    pytest.importorskip("matplotlib")
    x, y = co.variable(r"$\nonsense{$", -2, 2), co.variable("$y_$", None, 3)
    flat = co.compare(co.sqrt(x + 1) + co.sin(3 * x), bound=["natural", "piyavskii"], atol=1e-2)
    land = co.compare(co.sin(3 * x) + (x - y) ** 2, bound="mean-value", max_boxes=500)
    paths = flat.save_plots(tmp_path / "1") + land.save_plots(tmp_path / "2")
    assert [path.stem for path in paths if path.read_bytes().startswith(b"\x89PNG")] == [
        *("gap", "overestimation", "bounds"),
        *("gap", "overestimation", "partition", "surface"),
    ]
    with pytest.raises(co.CertoptError, match="two variables"):
        flat.plot("surface")


def test_plots_say_how_to_get_matplotlib(camel, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    with pytest.raises(co.CertoptError, match=r"certopt\[plot\]"):
        camel.plot()


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"bound": []}, "at least one"),
        ({"bound": "best"}, "must be one of"),
        ({"bound": "piyavskii"}, "one variable"),
        ({"bound": "lipschitz/assumed"}, "needs its constant"),
        ({"certificate": "one.cert"}, "several runs"),
        ({"max_boxes": 0}, "max_boxes"),
    ],
)
def test_bad_settings(options, complaint):
    with pytest.raises(co.CertoptError, match=complaint):
        co.compare(co.benchmarks.get("sphere"), **options)


def test_the_command(tmp_path, capsys):
    problem = ["compare", "sin(3*x) + x^2/10", "--var", "x=-5:5", "--maximize", "--atol", "1e-3"]
    choices = ["--bound", "natural,taylor", "--lipschitz", "4", "--csv", str(tmp_path / "t.csv")]
    assert main([*problem, *choices, "--json"]) == 0
    rows = json.loads(capsys.readouterr().out)["rows"]
    assert [row["status"] for row in rows] == ["assumed", "certified", "certified"]
    assert max(row["lower"] for row in rows) <= min(row["upper"] for row in rows)
    assert len((tmp_path / "t.csv").read_text().splitlines()) == 4


def test_a_run_says_when_the_natural_extension_stood_in():
    labels = ["lipschitz/domain", "lipschitz", "natural"]
    comparison = co.compare(co.benchmarks.get("eggholder"), bound=labels, max_boxes=500)
    assert [row["ran"] for row in comparison.rows] == [
        "natural",
        "lipschitz and natural",
        "natural",
    ]
    captions = ["lipschitz/domain (natural ran instead)", "lipschitz (partly natural)", "natural"]
    assert [line.split("  ")[0] for line in str(comparison).splitlines()[-3:]] == captions
    assert [text.get_text() for text in comparison.plot("gap").legends[0].texts] == captions
    assert list(comparison) == labels


def test_both_spellings_of_one_constant_for_the_domain():
    wave = co.Problem("sin(3*x) + x^2/10", {"x": (-5, 5)})
    spellings = {"bound": "lipschitz/domain"}, {"bound": "lipschitz", "lipschitz": "domain"}
    runs = [co.solve(wave, atol=0.01, cut="longest", **spelling) for spelling in spellings]
    runs += [co.compare(wave, atol=0.01, **spelling)["lipschitz/domain"] for spelling in spellings]
    assert len({run.stats.boxes for run in runs}) == 1
    assert (
        runs[0].stats.boxes
        > co.solve(wave, atol=0.01, cut="longest", bound="lipschitz/box").stats.boxes
    )
    assert co.solve(wave, bound="lipschitz/assumed", lipschitz=4, atol=0.01).status == "assumed"
    for options, complaint in [
        ({"bound": "lipschitz/domain", "lipschitz": "box"}, "contradicts"),
        ({"bound": "lipschitz/domain", "lipschitz": 4}, "contradicts"),
        ({"bound": "lipschitz/assumed"}, "needs its constant"),
        ({"bound": "taylor/domain"}, "only a Lipschitz bound"),
        ({"bound": "lipschitz/everywhere"}, "box, domain, assumed"),
    ]:
        with pytest.raises(co.CertoptError, match=complaint):
            co.solve(wave, **options)
