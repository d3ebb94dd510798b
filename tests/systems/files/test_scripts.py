"""MATLAB scripts are evaluated as far as the model depends on them. Expected values follow its rules."""

from fractions import Fraction as F

import control
import numpy as np
import pytest
import scipy.linalg
import scipy.signal
from control.exception import ControlArgument
from hypothesis import given, settings
from hypothesis import strategies as st

import ctrlalg as ca
from ctrlalg.reading.matrices import read_matrix
from ctrlalg.systems.files import formats
from ctrlalg.systems.files.options import ReadOptions
from ctrlalg.systems.files.values import in_doubles
from ctrlalg.systems.files.workspace import Unreadable

pytest.importorskip("tree_sitter_matlab")

VALUES = "a = 2; v = [1 2 4]; M = [1 2; 3 5]; p.q = 3;\n"
PLANT = "A = [0 1; -2 -3]; B = [0; 1]; C = [1 0];\n"


def value_of(statements):
    return formats.read_text(VALUES + statements, ".m", ReadOptions()).variables["X"]


@pytest.fixture
def model(tmp_path):
    def model(text, **options):
        (tmp_path / "model.m").write_text(text, encoding="utf-8")
        return ca.read_model(tmp_path / "model.m", **options)

    return model


@pytest.mark.parametrize(
    ("expression", "wanted"),
    [
        ("-a^2", -4),
        ("2^3^2", 64),
        ("2^-a*3", F(3, 4)),
        ("1 - 2 - 3 + 8/2/2", -2),
        ("a\\6*2", 6),
        ("1./v", [[1, F(1, 2), F(1, 4)]]),
        ("2.^v'", [[2], [4], [16]]),
        ("1.*M.^2", [[1, 4], [9, 25]]),
        ("M^2", [[7, 12], [18, 31]]),
        ("M^-1", [[-5, 2], [3, -1]]),
        ("[1 0]/M", [[-5, 2]]),
        ("M\\[1; 0]", [[-5], [3]]),
        ("[a -1, a - 1, a-1 -a^2 +1]", [[2, -1, 1, 1, -4, 1]]),
        ("[a (1) v(2)]", [[2, 1, 2]]),
        ("[[1\n2] [3\n4]]", [[1, 3], [2, 4]]),
        ("[M, [7 8]'; zeros(1, 2), p.q; []]", [[1, 2, 7], [3, 5, 8], [0, 0, 3]]),
        ("[1 ... a remark\n 2 % another\n 3 4 # Octave's\n]", [[1, 2], [3, 4]]),
        ("0.1 + 0.2 - 0.3", 0),
        ("1:a+1", [[1, 2, 3]]),
        ("1:-0.4:0", [[1, F(3, 5), F(1, 5)]]),
        ("M + [10 20]", [[11, 22], [13, 25]]),
        ("M(:)'", [[1, 3, 2, 5]]),
        ("M(end, [2 1])", [[5, 3]]),
        ("v([1; 3])", [[1, 4]]),
        ("(1 + 2i)' / 2j", "-1-0.5j"),
        ("blkdiag(a, diag(diag(M)))", np.diag([2, 1, 5])),
        ("diag([1 2], -1)", np.diag([1, 2], -1)),
        ("kron([1 2], M(1, :)')", [[1, 2], [2, 4]]),
        ("reshape(1:4, 2, 2)", [[1, 3], [2, 4]]),
        ("conv(poly([-1+1i, -1-1i]), [1 0])", [[1, 2, 2, 0]]),
        ("[size(v) length(M) numel(M) sum(v) sum(M)]", [[1, 3, 2, 4, 7, 4, 7]]),
        ("[sin(pi) cos(pi/2) sqrt(2)^2 sqrt(0.04) sind(30)]", [[0, 0, 2, F(1, 5), F(1, 2)]]),
        ("[-1.524851910495339807e+20 3.333333333333333148e-01]", [[-1.524851910495339807e20, 1 / 3]]),
        ("123456789012345680", 123456789012345680),
        ("sqrt(-4)", "2j"),
        ("sqrt(2)", np.sqrt(2)),
    ],
)
def test_expressions_are_exact_or_rounded_once(load, expression, wanted):
    found = load(f"{VALUES}X = {expression};", "model.m", mapping={"A": "X"}, dt=0).matrices["A"]
    assert read_matrix(found, "X").exact == read_matrix(wanted, "wanted").exact


@pytest.mark.parametrize(
    ("statements", "wanted"),
    [
        ("X = M; X(2, 1) = 9;", [[1, 2], [9, 5]]),
        ("X = M; X(:, end+1) = [7 8];", [[1, 2, 7], [3, 5, 8]]),
        ("X = M; X(3) = 9;", [[1, 9], [3, 5]]),
        ("X(2, 2) = 1;", [[0, 0], [0, 1]]),
        ("X = v'; X(5) = 1;", [[1], [2], [4], [0], [1]]),
        ("X = M; M(1) = 9;", [[1, 2], [3, 5]]),
        ("q = p; q.q = 9; X = p.q;", [[3]]),
        ("[m, n] = size(v); X = [m n];", [[1, 3]]),
        ("c = {1, M}; c{3} = 4; X = c{2} * c{end};", [[4, 8], [12, 20]]),
        ("s(2).a = 5; s(1) = struct('a', 6); X = [s.a];", None),
        ("pi = 3; sin = [7 8]; X = pi * sin(2);", [[24]]),
        ("X = 1; return\nX = 2;", [[1]]),
        ("X = 1;\n%{\nX = 2;\n%{\n%}\nX = 3;\n%}", [[1]]),
        ("X = 1; %{\nX = 2;\n%}", [[2]]),
        ("t = '50% #1'; X = 2;", [[2]]),
        ("X = sqrt(4);\nfunction y = sqrt(x)\ny = 7;\nend", None),
        ("X = M; X(true) = 1;", None),
        ("X = 1/0;", None),
        ("X = inv([1 2; 2 4]);", None),
        ("X = 2^-1^2;", None),
        ("X = a > 1;", None),
        ("clear a\nX = a;", None),
    ],
)
def test_statements(statements, wanted):
    found = value_of(statements)
    assert isinstance(found, Unreadable) if wanted is None else in_doubles(found).tolist() == wanted


def trees(children):
    return (
        st.tuples(st.sampled_from("+-*/"), children, children)
        | st.tuples(st.just("^"), children, st.integers(0, 3))
        | st.tuples(st.just("negate"), children)
    )


def written(tree):
    """The text with only the brackets that MATLAB needs, how tightly it binds, and its value."""
    if isinstance(tree, int):
        return str(tree), 5, F(tree)
    symbol, *operands = tree
    level = {"+": 1, "-": 1, "*": 2, "/": 2, "negate": 3, "^": 4}[symbol]
    texts, values = [], []
    for least, operand in enumerate(operands, level):
        text, binding, value = written(operand)
        texts.append(text if binding >= least else f"({text})")
        values.append(value)
    if symbol == "negate":
        return f"- {texts[0]}", level, -values[0]
    x, y = values
    value = (
        x / y if symbol == "/" else x**y if symbol == "^" else {"+": x + y, "-": x - y, "*": x * y}[symbol]
    )
    return f" {symbol} ".join(texts), level, value


@settings(max_examples=200)
@given(st.recursive(st.integers(1, 9), trees, max_leaves=8))
def test_operators_bind_as_in_matlab(tree):
    try:
        text, _, wanted = written(tree)
    except ZeroDivisionError:
        return
    assert F(value_of(f"X = {text};")[0][0]) == wanted


@pytest.mark.parametrize(
    "statement",
    [
        "figure; hold on, grid on; plot(eig(A), 'x'); title('A = -A; 100%')",
        "for k = 1:3, y(k) = A(1, k); disp(k), k, end",
        "if rank(ctrb(A, B)) != 2, error('no'); endif",
        "[y, t] = step(ss(A, B, C, 0)); f = @(t, x) A*x; [V, D] = eig(A);",
        "load data.mat y t",
        "syms s w",
        "A",
        "t = 0:1e-9:1; y = sin(t);",
        "x = helper(A);\nfunction A = helper(A)\nA = -A;\nend",
    ],
)
def test_what_cannot_change_the_model_is_skipped(model, statement):
    assert model(PLANT + statement).plant.A.tolist() == [[0, 1], [-2, -3]]


@pytest.mark.parametrize(
    "statement",
    [
        "K = place(A, B, [1 2]);",
        "A = A + randn(2);",
        "A(1) = gain;",
        "A += 1;",
        "if rand > 0.5, A(2, 2) = 3; end",
        "for A = 1:2, end",
        "while true, [x, A] = f(1); end",
        "try, A = 1; catch, end",
        "switch x, case 1, load gains; end",
        "load other.mat",
        "load('other.mat', 'A')",
        "set_parameters",
        "set_parameters()",
        "eval('A = -A;')",
        "x = evalc('A = -A');",
        "cellfun(@eval, lines)",
        "syms A",
        "global A",
        "clearvars -except B",
        "if x, clear A; end",
        "if x, return; end; A = -A;",
        "error('stop'); A = -A;",
        "sys = ss(A, B, C, 0); set(sys, 'Ts', 0.1);",
        "sys = ss(A, B, C, 0, 'Unheard', 1);",
        "sys = ss(A, B, C, 0, rate);",
        "f(1); function f(x), assignin('caller', 'A', x); end",
        "A = [1 2; 3",
    ],
)
def test_what_may_change_the_model_is_refused_by_its_line(model, statement):
    with pytest.raises(ControlArgument, match="line 2"):
        model(PLANT + statement)


def test_clear_forgets_what_was_not_run(model):
    assert model("setup\nclear all\n" + PLANT).plant.nstates == 2


def test_a_function_file(model):
    assert model("function sys = rig(unused)\nk = 4;\nsys = ss(-k, 1, 1, 0);\nend").plant.A == -4
    with pytest.raises(ControlArgument, match="input k"):
        model("function A = rig(k)\nA = [0 1; -k -1];\nend")


def test_designs_agree_with_scipy(model):
    A, B, C, Q = np.array([[0, 1], [-2, -3]]), np.array([[0], [1]]), np.array([[1, 0]]), np.diag([9, 1])
    found = model(PLANT + "[K, S, E] = lqr(ss(A, B, C, 0), diag([9 1]), 2); L = lqe(A, B, C, 5, 1);")
    assert np.allclose(found.K, B.T @ scipy.linalg.solve_continuous_are(A, B, Q, 2) / 2)
    assert np.allclose(found.L, scipy.linalg.solve_continuous_are(A.T, C.T, 5 * B @ B.T, 1) @ C.T)
    text = "sampled = c2d(ss(A, B, C, 0), 0.1); K = dlqr(sampled.a, sampled.b, diag([9 1]), 2);"
    found = model(PLANT + text, map={"plant": "sampled"})
    F, G, *_ = scipy.signal.cont2discrete((A, B, C, [[0]]), 0.1)
    X = scipy.linalg.solve_discrete_are(F, G, Q, 2)
    assert found.plant.dt == 0.1
    assert np.allclose(found.K, np.linalg.solve(2 + G.T @ X @ G, G.T @ X @ F))


def test_a_design_that_fails_is_named(model):
    with pytest.raises(ControlArgument, match="line 1 needs lqr that fails"):
        model("A = [1 0; 0 1]; B = [0; 1]; K = lqr(A, B, eye(2), 1);")


def test_tf2ss_is_the_controller_form(model):
    plant = model("[A, B, C, D] = tf2ss([4 1 2], [2 6 8]);").plant
    for found, wanted in zip((plant.A, plant.B, plant.C, plant.D), scipy.signal.tf2ss([4, 1, 2], [2, 6, 8])):
        assert np.array_equal(found, wanted)


@pytest.mark.parametrize(("gain", "stable"), [("7.99", True), ("8", False)])
def test_a_loop_of_transfer_functions(model, gain, stable):
    found = model(f"s = tf('s'); G = 1/(s + 1)^3; C = pid({gain}); T = feedback(C*G, 1); step(T)")
    report = ca.certify(found)
    assert report.stable is stable
    assert "closed loop" in repr(report).splitlines()[0]


def test_transfer_functions_agree_with_python_control(model):
    s = control.tf("s")
    text = "s = tf('s'); G = feedback(zpk(-1, [-2+1i -2-1i], 3) - 2/s, pid(1, 2, 3, 0.5), +1) * s^-1;"
    wanted = (
        control.feedback(3 * (s + 1) / (s**2 + 4 * s + 5) - 2 / s, 1 + 2 / s + 3 * s / (0.5 * s + 1), 1) / s
    )
    assert np.isclose(model(text, map={"plant": "G"}).plant(0.7j), wanted(0.7j))


def test_a_cancelled_pole_stays(model):
    assert not ca.certify(model("s = tf('s'); G = (s - 1)/(s + 1) * 1/(s - 1);")).stable


@pytest.mark.parametrize(
    "plant",
    [
        "s = tf('s'); G = exp(-{}*s)/s;",
        "G = tf(1, [1 0], 'InputDelay', {});",
        "G = ss(0, 1, 1, 0); G.outputdelay = {};",
    ],
)
def test_a_delay_is_honoured(model, plant):
    """With the gain 1, an integrator bears a delay of pi / 2."""
    for delay, stable in (("1.57", True), ("1.58", False)):
        assert ca.certify(model(plant.format(delay) + "ctrl = tf(1);")).stable is stable


def test_operating_points(model):
    for text in ("A(:, :, 1) = -eye(2); A(:, :, 2) = eye(2);", "G = {tf(1, [1 1]), tf(1, [1 -1])};"):
        assert [report.stable for report in ca.certify(model(text)).values()] == [True, False]


def test_the_notes_tell_of_rounding_and_of_values_that_were_replaced(model):
    said = repr(model("A = -1;\nw = sqrt(2);\nA = -w; unused = 3;"))
    assert all(words in said for words in ("rounded once", "line 1 and in line 3", "not used: 'unused'"))


@pytest.mark.parametrize(
    "text",
    [
        "A = eye(10^5);",
        "A = ones(1000) * ones(1000);",
        "A = 1; A(10^9, 10^9) = 1;",
        "A = 1:10^30;",
        "s = tf('s'); G = 1/(s + 1)^100000;",
        "A = -1; p.a = 1;" + "p = struct('a', p, 'b', p);" * 60 + "\nsetup",
        "A = -1; c = 1;" + "c = {c, c};" * 60,
    ],
)
def test_too_much_work_is_refused(model, text):
    with ca.limits(script_steps=100_000), pytest.raises(ca.LimitExceededError, match=r"script_steps|order="):
        model(text)


def test_growing_numbers_and_deep_brackets_are_refused(model):
    with pytest.raises(ControlArgument, match="not known"):
        model("A = 3;" + "A = A^2;" * 100)
    with pytest.raises(ControlArgument, match="open at once"):
        model("A = 1\n" + "x = [ ( a b " * 3000)
    with pytest.raises(ControlArgument, match="nested too deeply"):
        model("A = " + "(" * 5000 + "1" + ")" * 5000)


def test_plain_assignments_are_read_without_the_parser(model, monkeypatch):
    monkeypatch.setattr(formats, "find_spec", lambda _: None)
    assert model(PLANT).plant.nstates == 2
    with pytest.raises(ControlArgument, match="pip install tree-sitter-matlab"):
        model("A = -2 * 3;")


WORDS = "A B K p s 1 2.5 0 2i 'z' 'Ts' ( ) ( ) [ ] [ ] { } , , ; ; : = = . ' - + * / ^ ~ @ end if for \n \n"
WORDS += " ss tf zpk lqr diag eye c2d feedback exp struct size poly conv expm"


@settings(max_examples=300)
@given(st.lists(st.sampled_from(WORDS.split(" ")), max_size=14))
def test_any_words_are_read_or_refused(tmp_path_factory, words):
    path = tmp_path_factory.getbasetemp() / "words.m"
    path.write_text(PLANT + "s = tf('s'); p.A = 1; K = " + " ".join(words))
    try:
        found = ca.read_model(path, map={"A": "A"})
    except (ControlArgument, ca.LimitExceededError) as error:
        assert "words.m" in str(error) or "limit" in str(error)
    else:
        assert found.plant is not None
