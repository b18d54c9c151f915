import pytest
from model_files import NL, binary_nl
from model_values import values_at
from shared_data import shared

import certopt as co
from certopt.frontend.nl.reader import read_nl

pyo = pytest.importorskip("pyomo.environ")


@pytest.fixture
def model():
    m = pyo.ConcreteModel()
    m.x = pyo.Var([1, 2], bounds=(0.1, 4))
    m.free = pyo.Var()
    # An integer in each of the format's groups of variables.
    m.in_both = pyo.Var(domain=pyo.Integers, bounds=(1, 5))
    m.in_constraints = pyo.Var(domain=pyo.NonNegativeIntegers)
    m.in_objective = pyo.Var(domain=pyo.Integers, bounds=(None, 7))
    m.linear = pyo.Var(domain=pyo.Integers)
    m.switch = pyo.Var(domain=pyo.Binary)
    m.shared = pyo.Expression(expr=pyo.sin(m.x[1]) * m.in_both + 2 * m.x[2])
    gain = m.shared**2 - abs(m.in_objective) + pyo.log10(m.x[2]) / m.x[1] + 3 * m.switch + 1
    m.gain = pyo.Objective(expr=gain, sense=pyo.maximize)
    m.ranged = pyo.Constraint(expr=(-1, pyo.exp(m.shared) + m.in_constraints**3, 2.5))
    m.equal = pyo.Constraint(expr=m.free - 2 * m.linear == 4)
    return m


def written(model, folder):
    model.write(str(folder / "model.nl"), io_options={"symbolic_solver_labels": True})
    return folder / "model.nl"


def test_a_file_from_pyomo(model, tmp_path):
    problem = co.load(written(model, tmp_path))
    point = [1 + index / 4 for index in range(len(problem.names))]
    for name, value in zip(problem.names, point, strict=True):
        model.find_component(name).set_value(value, skip_validation=True)
    gain, body, equal = (pyo.value(e) for e in (model.gain, model.ranged.body, model.equal.body))
    assert values_at(problem, point) == pytest.approx([gain, -1 - body, body - 2.5, equal - 4])
    assert [c.relation for c in problem.constraints] == ["<=", "<=", "=="]
    assert problem.sense == "max"
    assert set(problem.names) - set(problem.integers) == {"x[1]", "x[2]", "free"}
    assert "x[1] in [0.1, 4]" in str(problem)


def test_a_file_cut_short_is_refused(model, tmp_path):
    lines = written(model, tmp_path).read_text().splitlines()
    for count in range(1, len(lines)):
        with pytest.raises(co.CertoptError, match="ends too soon"):
            read_nl("\n".join(lines[:count]))


def test_unsupported_features_are_named(model, tmp_path):
    text = written(model, tmp_path).read_text()
    with pytest.raises(co.CertoptError, match="binary form"):
        read_nl("b" + text[1:])
    with pytest.raises(co.CertoptError, match=r"line \d+: the operator o57 \(round\).*ties"):
        read_nl(text.replace("\no41", "\no57"))
    with pytest.raises(co.CertoptError, match=r"\.col file"):
        read_nl(text, names=["stale"])
    model.sos = pyo.SOSConstraint(var=model.x, sos=1)
    with pytest.raises(co.CertoptError, match="SOS"):
        co.load(written(model, tmp_path))


def test_every_shared_model_loads():
    problems = {path.stem: co.load(path) for path in shared("nl").glob("*.nl")}
    assert len(problems["gear4"].integers) == 4
    assert values_at(problems["mathopt5_2"], [0]) == [-1]


@pytest.mark.parametrize("order", "<>")
def test_the_binary_form_is_the_same_model(order, tmp_path):
    (tmp_path / "text.nl").write_text(NL, "utf-8")
    (tmp_path / "binary").write_bytes(data := binary_nl(order))
    assert str(co.load(tmp_path / "binary")) == str(co.load(tmp_path / "text.nl"))
    for length in range(2, len(data)):
        with pytest.raises(co.CertoptError, match=r"byte \d+: the file ends too soon"):
            read_nl(data[:length])


def test_both_forms_as_ampl_writes_them():
    binary, text = (co.load(shared(f"nl/binary/st_miqp5_{form}.nl")) for form in ("bin", "text"))
    assert str(binary) == str(text)


@pytest.mark.parametrize(
    ("labels", "stale"), [(False, "b\na\n"), (False, "z\n"), (True, "b\na\n"), (True, "aa\nb\n")]
)
def test_names_left_by_another_model_are_not_used(labels, stale, tmp_path):
    m = pyo.ConcreteModel()
    m.a, m.b = pyo.Var(bounds=(0, 1)), pyo.Var(bounds=(5, 6))
    m.cost = pyo.Objective(expr=m.a**2 + m.b**2)
    m.write(str(tmp_path / "m.nl"), io_options={"symbolic_solver_labels": labels})
    (tmp_path / "m.col").write_text(stale)
    with pytest.warns(UserWarning, match="not written with it"):
        assert co.load(tmp_path / "m.nl").names == ("x[0]", "x[1]")
