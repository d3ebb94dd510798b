"""What could change the verdict is never left unused, and what could not never stops the reading."""

import json
import re
import shlex

import numpy as np
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st

from ctrlalg.cli.main import main

A, B, C = [[0, 1], [-2, -3]], [[0], [1]], [[1, 0]]
PLANT = {"A": A, "B": B, "C": C}
BAD, GOOD = [[-5, 0]], [[1, 1]]
LOOP = PLANT | {"K": GOOD}
LAG = {"num": [1], "den": [1, 3, 3, 1]}
LEAD = {"num": [1, 1], "den": [1, 5]}
SCRIPT = "A = [0 1; -2 -3]; B = [0; 1]; C = [1 0];\n"
TABLE = "A\n0,1\n-2,-3\nB\n0\n1\n"


@pytest.fixture
def certify(tmp_path, capsys):
    """The exit status and the error stream of the command, for variables or for a script or table."""

    def certify(content, *options, suffix=None):
        suffix = suffix or (".json" if isinstance(content, dict) else ".m" if "=" in content else ".csv")
        path = tmp_path / f"model{suffix}"
        if suffix == ".mat":
            scipy.io.savemat(path, content)
        else:
            path.write_text(content if isinstance(content, str) else json.dumps(content))
        return main(["certify", str(path), *options]), capsys.readouterr().err

    return certify


DOUBTS = [
    # Controllers.
    (PLANT | {"controller": {"Kp": 50, "Ki": 1}}, "controller.Kp"),
    (PLANT | {"pid": {"P": 50}}, "pid.P"),
    (PLANT | {"speed_controller": LEAD}, "speed_controller.num"),
    (PLANT | {"Gc": LEAD}, "Gc.den"),
    (PLANT | {"ctrl": {"num": [50]}}, "ctrl.num"),
    (PLANT | {"ctrl": LEAD | {"sign": 1}}, "ctrl.sign"),
    (PLANT | {"ctrl": {"K": GOOD, "Ki": 40}}, "ctrl.Ki"),
    (PLANT | {"controller": [[-50]]}, "controller"),
    (PLANT | LEAD, "den"),
    (LAG | {"numC": [50], "denC": [1, 1]}, "denC"),
    ({"plant": LAG, "lead": {"num": [9, 1, 1, 1], "den": [1, 3, 3, 1]}}, "lead"),
    (SCRIPT + "Gc = tf(-50, [1 1]);", "Gc"),
    (SCRIPT + "sys = ss(A, B, C, 0); T = feedback(-50 * sys, 1);", "'T'"),
    ("G = tf(1, [1 3 3 1]); C = tf(1); T = feedback(20 * C * G, 1);", "'T'"),
    ("G = tf(1, [1 3 3 1]); C = tf(2); T = feedback(C * G, 1, +1);", "'T'"),
    ("G = tf(1, [1 3 3 1]); k = 50; step(feedback(k * G, 1))", "feedback(...)"),
    (PLANT | {"Ak": [[-1]], "Bk": [[1]], "Ck": [[-9]]}, "Ak"),
    (PLANT | {"c1": {"A": [[-1]], "B": [[1]], "C": [[-9]]}}, "c1"),
    (PLANT | {"tuned": {"num": [-9], "den": [1]}}, "tuned.den"),
    (LAG | {"numc": [10], "denc": [1]}, "denc"),
    # Gains.
    (PLANT | {"G": BAD}, "'G'"),
    (LOOP | {"feedback": "positive"}, "'feedback'"),
    (SCRIPT + "K = [9 0]; f = @(t, x) A*x + B*(K*x);", "positive feedback"),
    (SCRIPT + "K = [9 0]; Td = 3; [n, d] = pade(Td, 2);", "'Td'"),
    (SCRIPT + "K = [9 0];\ntheta = 3; % transport delay", "'theta'"),
    (PLANT | {"Kmat": "[-5 0]"}, "Kmat"),
    (LOOP | {"sign": 1}, "sign"),
    *[(PLANT | {name: BAD}, name) for name in ("k", "F", "K_lqr", "gain", "Rueckfuehrung")],
    (PLANT | {"design": {"Kx": [-5, 0]}}, "design.Kx"),
    (PLANT | {"Kaug": [[1, 1, -9]]}, "Kaug"),
    (PLANT | {"Kp": -50}, "Kp"),
    (PLANT | {"K": -50}, "'K'"),
    (LAG | {"K": 50}, "'K'"),
    (LAG | {"K": [1, 2, 3]}, "'K'"),
    (LOOP | {"K_final": BAD}, "K_final"),
    (LOOP | {"Ki": -4}, "Ki"),
    (LOOP | {"Lobs": [[-9], [0]]}, "Lobs"),
    (LOOP | {"Acl": [[0, 1], [-1, -2]]}, "A + BK"),
    (LOOP | {"note": "u = K x"}, "positive feedback"),
    (LOOP | {"dead_time": 9}, "dead_time"),
    (LOOP | {"sim": {"delay": 9}}, "sim.delay"),
    (LOOP | {"Ts": 0.1, "delay": 2}, "number of samples"),
    (PLANT | {"K": []}, "'K' is empty"),
    (PLANT | {"Q": np.eye(2).tolist(), "Kopt": BAD}, "Kopt"),
    (TABLE + "K,-9,0\n", "line 7"),
    (TABLE + "State feedback gain: -9 0\n", "line 7"),
    (SCRIPT + "K1 = place(A, B, [1 2]);", "place"),
    (SCRIPT + "for i = 1:2, design(i).K = [-5 0]; end", "line 2"),
    (SCRIPT + "K = [1 1]; eig(A + B*K)", "positive feedback"),
    (SCRIPT + "K = [5 3]; B2 = -B; eig(A - B2*K)", "which is A + BK"),
    ("K = [1 1]; B = [0; 1]; A = [0 1; 2 -3] - B*K;", "'K'"),
    ("parameters\n" + SCRIPT, "line 1"),
    # Operating points.
    (LOOP | {"A2": [[-1, 0], [0, -2]]}, "A2"),
    ({"A": [[-1e-15, 0], [0, -1]], "A_aft": [[1e-15, 0], [0, -1]]}, "A_aft"),
    (PLANT | {"A_heavy": [[0, 1], [2, -3]]}, "A_heavy"),
    ({"a": -1, "m": 2, "Asys": [[0, 1], [4, 0]]}, "Asys"),
    ({"A": 0.3, "M": [[0, 1], [4, 0]]}, "'M'"),
    (SCRIPT + "light = ss(A, B, C, 0); A = -A; heavy = ss(A, B, C, 0);", "light"),
    (SCRIPT + "G = ss(A, B, C, 0); H = G * tf(1, [1 -1]);", "'H'"),
    (SCRIPT + "M = A - B * [-9 0];", "'M'"),
    ({"A": A, "others": [A, [[0, 1], [2, 0]]]}, "others"),
    (SCRIPT + "for i = 1:3, As{i} = -i * A; end", "'As'"),
    (SCRIPT + "K = [9 9]; up = ss(A, B, C, 0); down = ss(A, -B, C, 0);", "down"),
    (SCRIPT + "eig(A + B*[9 0])", "A + B*[9 0]"),
    (SCRIPT + "for k = [1 -10], p = eig(A - B*k*C); end", "A - B*k*C"),
    (SCRIPT + "for k = 1:3, M = A + k*B*C; eig(M), end", "A + k*B*C"),
    (SCRIPT + "K = [1 1]; L = [9; 0]; eig(A + L*C)", "A + L*C"),
    (SCRIPT + "M = [1 0; 0 -1]; eig(A, M)", "A, M"),
    ("A = [0 1; 2 -3]; eig(A)\n" + SCRIPT + "eig(A)", "line 1"),
    (SCRIPT + "Ad = eye(2) + 1.5*A;", "'Ad'"),
    # Timebases.
    (SCRIPT + "dstep(A, B, C, 0)", "dstep"),
    (SCRIPT + "X = dlyap(A, eye(2));", "dlyap"),
    (SCRIPT + "max(abs(eig(A))) < 1", "abs(eig"),
    (SCRIPT + "x = [1; 0]; for k = 1:9, x(:, k+1) = A*x(:, k); end", "A*x"),
    ("num = 1; den = [1 2]; y = filter(num, den, ones(1, 9));", "filter"),
    ("num = 1; den = [1 2]; step(tf(num, den, 0.1))", "tf("),
    ("Ad\n0,1\n-2,-3\n", "'Ad'"),
    ("% h = 0.1 s\n" + SCRIPT, "h = 0.1"),
    (SCRIPT + "step(ss(A, B, C, 0, 0.1))", "ss(...)"),
    ({"A": A, "domain": "z"}, "domain"),
    ({"A": A, "sampling": {"value": 0.1}}, "sampling"),
    (SCRIPT + "Ts = 0.1; [F, H] = c2d(A, B, Ts);", "'F'"),
    (SCRIPT + "Ad = expm(A/10); Bd = B/10; K = dlqr(Ad, Bd, eye(2), 1);", "'Ad'"),
    (SCRIPT + "F = expm(A/10); K = dlqr(F, B/10, eye(2), 1);", "dlqr"),
    (SCRIPT + "sys = ss(A, B, C, 0); held = c2d(sys, 0.1); K = lqr(held, eye(2), 1);", "plant=held"),
    (SCRIPT + "Ts = 0.1; Ad = expm(A*Ts); K = dlqr(Ad, B*Ts, eye(2), 1);", "'Ad'"),
    ("Ts = 0.1; G = tf(1, [1 1.5]);", "'Ts'"),
    *[({"A": A, name: 0.01}, name) for name in ("T_s", "Tsample", "T", "h", "fs", "discrete")],
    ({"A": A, "title": "Discrete-time pitch loop"}, "title"),
    ({"A": A, "meta": {"kind": "discrete"}}, "meta.kind"),
    ({"discrete": {"A": A}}, "structure"),
    ({"Ad": A}, "Ad"),
    ({"A": A, "dt": 0.01, "t": [0, 0.01, 0.02]}, "simulation"),
    ({"A": A, "Ts": 0.01, "title": "Continuous-time model"}, "continuous time"),
    ({"A": A, "Ts": 0.01, "continuous": True}, "denies"),
    (LOOP | {"Ad": [[1, 0.1], [0, 1]]}, "Ad"),
    ("% x(k+1) = A x(k)\n" + SCRIPT, "line 1"),
    ("%{\nsampled at 100 Hz\n%}\n" + SCRIPT + "sys = ss(A, B, C, 0);", "line 2"),
    (SCRIPT + "Ts = 2; % settling time", "settling"),
    (SCRIPT + "dt = 0.01; % step of the simulation", "simulation"),
    (SCRIPT + "K = dlqr(A, B, eye(2), 1);", "dlqr"),
    (SCRIPT + "Ts = 0.1; K = lqr(A, B, eye(2), 1);", "lqr"),
    (SCRIPT + "Ts = 0.1; F = expm(A * Ts);", "'F'"),
    (SCRIPT + "K = [1 1]; sys = ss(A, B, C, 0); sampled = c2d(sys, 0.1);", "sampled"),
    ("T = 0.1; A = [1 T; 0 0.9];", "'T'"),
    ("%%MatrixMarket matrix array real general\n% discrete time\n1 1\n-2\n", "line 2"),
]


@pytest.mark.parametrize(("content", "named"), DOUBTS, ids=[named for _, named in DOUBTS])
def test_a_doubt_stops_the_command_and_its_last_advice_settles_it(certify, content, named):
    status, error = certify(content)
    assert status == 2
    assert named in error
    options = []
    for _ in range(3):
        *_, advice = re.findall(r"--map [\w=.,]*[\w=]|--dt 0|--open-loop(?: and --dt 0)?", error)
        options += shlex.split(advice.replace(" and ", " "))
        status, error = certify(content, *options)
        if status != 2:
            return
    pytest.fail(f"{options} do not settle it: {error}")


@pytest.mark.parametrize(
    ("content", "named"),
    [
        ({"p": [{"A": A}, {"A": []}, {"A": A}]}, "p(2)"),
        ({"p": [{"A": A}, {"A_": A}]}, "p(2)"),
        ({"p": [{"A": A}, None]}, "p(2)"),
        ({"p": [LOOP, PLANT | {"K": None}]}, "p(2).K"),
        ({"slow": LOOP, "fast": PLANT}, "fast"),
        ({"slow": PLANT, "fast": PLANT | {"A": None}}, "fast"),
        ({"slow": PLANT, "mid": PLANT, "fast": {"Amat": A, "B": B}}, "fast"),
        ({"slow": PLANT | {"Ts": 0.1}, "fast": PLANT}, "fast"),
        (PLANT | {"K": "[-5 0]"}, "cannot be the K"),
        ({"A": [A, []]}, "page 2"),
        ("p(1).A = -1; p(3).A = -2;", "p(2)"),
        (PLANT | {"ctrl": {"A": [[-1]], "B": [[1]], "C": [[1]], "E": [[-1]]}}, "ctrl.E"),
    ],
)
def test_no_operating_point_is_dropped_or_left_incomplete(certify, content, named):
    status, error = certify(content)
    assert status == 2
    assert named in error


@pytest.mark.parametrize(
    "content",
    [
        PLANT
        | {"x0": [1, 0], "poles": [-1, -2], "t": [0, 1, 2], "mass": 3, "T": 10, "h": 1000, "kp_note": "-"},
        PLANT | {"J": 0.01, "b": 0.1, "K": 0.01, "R": 1, "L": 0.5, "Kt": 0.01},
        PLANT | {"num": [1], "den": [1, 3, 2], "P": [[2, 0], [0, 2]], "dc_gain": 0.5},
        LOOP | {"L": 0.4, "Kp": 1, "Kd": 1, "K_lqr": GOOD, "Acl": [[0, 1], [-3, -4]], "Kr": 3, "delay": 0},
        PLANT | {"ctrl": {"K": GOOD, "Q": [[1, 0], [0, 1]], "R": 1, "Nbar": 3, "umax": 5, "poles": [-1, -3]}},
        LAG | {"ctrl": LEAD | {"name": "lead"}, "Kp": 1, "Kd": 1},
        {"A": [[0.5]], "dt": 0.1, "t": [0, 0.1], "title": "Discretized from the continuous model"},
        {"A": [[0.5]], "Ts": 0.1, "t": [0, 0.1], "fs": 10},
        {"A": A, "title": "Two discrete masses", "dt": 0},
        "% dx/dt = 2 x; it is not discrete. Ts < 2 s\n% Ts = 0.1;\n" + SCRIPT,
        "T = 0.5; K = [2 0; 0 1]; A = [zeros(2) eye(2); -K -eye(2)/T];",
        "dt = 0.1; Ac = [0 1; -2 -3]; % continuous time\nA = expm(Ac * dt); t = 0:dt:1;",
        SCRIPT + "K = [1 1]; sys = ss(A, B, C, 0); loop = ss(A - B*K, B, C, 0); G = tf(sys); dt = 0.1;",
        "G = tf(1, [1 3 3 1]); ctrl = tf(2); y = step(minreal(feedback(ctrl * G, 1)));",
        SCRIPT + "K = [1 1]; step(ss(A, B, C, 0), ss(A - B*K, B, C, 0)); [AX, H1] = plotyy(1, 2);",
        SCRIPT + "K = lqr(A, B, eye(2), 1); eig(A), p = eig(A - B*K); P = lyap(A, eye(2)); eig(P)",
        SCRIPT + "x = [1; 0]; for k = 1:9, dx = A*x; x = x + dx/100; end, w = abs(eig(A)); Ad = expm(A);",
        SCRIPT + "E = [2 0; 0 1]; eig(A, E)",
        PLANT | {"Co": [[0, 1], [1, -3]], "H": C, "lam": [[-1, -2]]},
        PLANT | {"Am": [[-1, 0], [0, -2]], "Bm": [[1], [1]], "Cm": [[1, -1]]},
        "A = [0.5 0; 0 0.2]; Ts = 0.1; % from the continuous model",
        "Mass: 3 kg\n0,1\n-2,-3\n",
    ],
)
def test_what_cannot_matter_does_not_stop_it(certify, content):
    status, error = certify(content)
    assert status == 0, error


def test_the_name_of_a_file_may_speak_of_sampling(tmp_path):
    np.save(path := tmp_path / "A_discrete.npy", A)
    assert main(["certify", str(path)]) == 2
    assert main(["certify", str(path), "--dt", "0.1"]) == 1
    assert main(["certify", str(path), "--dt", "0"]) == 0


def test_a_logical_sample_time_is_no_second(certify, read):
    assert read({"A": [[0.5]], "Ts": True}).points[0].dt is True
    assert certify({"A": [[0.5]], "Ts": False}, suffix=".mat")[0] == 1


def test_a_refusal_shows_the_whole_map(certify):
    model = {"A_lon": A, "B_lon": B, "K_lon": BAD, "A_lat": A, "B_lat": B}
    assert "--map A=A_lon,B=B_lon,K=K_lon or --map A=A_lat,B=B_lat" in certify(model)[1]
    assert "--map A=A_lon,B=B_lon,K=K_lon" in certify(model, "--map", "A=A_lon")[1]
    assert certify(model, "--map", "A=A_lon,B=B_lon,K=K_lon")[0] == 1


def test_what_was_read_fits_on_a_few_lines(certify):
    points = {f"trim{k}": {"A": [[-k]], "B": [[1]], "C": [[1]], "K": [[1]], "mach": k} for k in range(1, 31)}
    status, said = certify(points)
    assert status == 0
    assert "30 operating points" in said and "from trim1.A and 29 more" in said
    assert len(said) < 400


@pytest.mark.parametrize(
    ("names", "status"),
    [
        (["landing", "cruise"], 1),
        (["K_cruise", "K_landing"], 0),
        (["first", "second"], 0),
        (["landing", "cruse"], 2),
        (["K_landing", "K_cruise"], 2),
        (["Landing", "Cruise"], 2),
    ],
)
def test_controllers_are_not_paired_by_position_against_their_names(certify, tmp_path, names, status):
    plants = {"cruise": {"num": [1], "den": [1, -1]}, "landing": {"num": [1], "den": [1, -5]}}
    gains = {name: {"num": [gain], "den": [1]} for name, gain in zip(names, (2, 8))}
    (tmp_path / "gains.json").write_text(json.dumps(gains))
    assert certify(plants, "--controller", str(tmp_path / "gains.json"))[0] == status


NAMES = st.from_regex(r"(K|k|F|gain|Gain|feedback)(_[a-z]{1,3}|[0-9])?", fullmatch=True)


@given(NAMES, st.sampled_from(["", "design", "ctrl", "results"]), st.sampled_from([BAD, BAD[0], [[-5], [0]]]))
def test_a_gain_is_never_passed_over(tmp_path_factory, name, structure, gain):
    path = tmp_path_factory.getbasetemp() / "gain.json"
    path.write_text(json.dumps(PLANT | ({structure: {name: gain}} if structure else {name: gain})))
    assert main(["certify", str(path)]) != 0
