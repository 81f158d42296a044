"""Case files with every key, written and read back."""

import math

import pytest
from problems import SEVEN_LOADS, close, random_real

import ritz
from ritz import Beam, InputError
from ritz.files.casefile import load_case
from ritz.soil import ApiClay, ApiSand, Curve, Layer, MatlockClay, Plastic

LAYERS = [
    Plastic((1, 2), math.inf, 0, end=1),
    Curve([0, 1], [0, 2], 1, 2),
    ApiSand(30, 9, 1e4, True, 2, 3),
    ApiClay((20, 30), 0.01, 7, start=3, end=4),
    MatlockClay(20, 0.01, 7, J=0.25, start=4),
]
PROBLEMS = [
    *(random_real(seed)[:2] for seed in range(6)),
    (Beam(length=9, E=2, I=3, width=1, soil=LAYERS, units="kN m", supports=ritz.Support(1, 0, math.inf)), SEVEN_LOADS),
    (
        Beam(
            length=1,
            EI=1,
            modulus=2,
            width=3,
            tensionless=True,
            mass=1,
            rotary_inertia=2,
            masses=ritz.PointMass(1, 0.5, 2),
        ),
        [],
    ),
    (
        Beam.infinite(EI=1, k=2, GA=3),
        [ritz.UniformLoad(1, 0, math.inf), -ritz.DistributedLoad([(0, 1), (1, 2), (3, 0)])],
    ),
    (Beam.semi_infinite(EI=1, k=2, end="guided"), [ritz.GroundMovement(0.1, end=2)]),
]


@pytest.mark.parametrize("name", ["a.toml", "a.json", "a"])
@pytest.mark.parametrize(("beam", "loads"), PROBLEMS)
def test_a_problem_reads_back_equal(beam, loads, name, tmp_path):
    ritz.write_case(tmp_path / name, beam, loads, title='é "q" \\ \n \x7f 😀 [[')
    assert ritz.read_case(tmp_path / name) == (beam, loads)
    assert load_case(tmp_path / name).title == 'é "q" \\ \n \x7f 😀 [['
    assert "Infinity" not in (tmp_path / name).read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["a.toml", "a.json"])
def test_cases_and_combinations_read_back_equal(name, tmp_path):
    problem = (
        Beam(length=1, EI=1, k=2),
        {"dead load": SEVEN_LOADS, "none": []},
        {"1.35 G": {"dead load": 1.35}, "b": {}},
    )
    ritz.write_case(tmp_path / name, *problem[:2], factors=problem[2])
    assert ritz.read_combinations(tmp_path / name) == problem
    with pytest.raises(InputError, match="read_combinations"):
        ritz.read_case(tmp_path / name)


class Mine(Layer):
    def reaction(self, x, y):
        return y


@pytest.mark.parametrize(
    ("changes", "loads", "message"),
    [
        ({"k": lambda x: x}, [], "k holds a Python function"),
        ({}, ritz.DistributedLoad(math.sin), "DistributedLoad holds a Python function"),
        ({"soil": Mine()}, [], "class Mine"),
    ],
)
def test_python_code_is_refused_and_the_old_file_kept(changes, loads, message, tmp_path):
    (tmp_path / "a.toml").write_text("kept")
    with pytest.raises(InputError, match=message):
        ritz.write_case(tmp_path / "a.toml", Beam(length=1, EI=1, k=2).replace(**changes), loads)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["kept"]


def test_values_with_units(tmp_path):
    (tmp_path / "a.toml").write_text(
        """units = "kN m"
        length = "100 in"
        ends = "free"
        E = "30 GPa"
        I = "422 in^4"
        k = {kind = "steps", x = ["500 mm"], values = ["2 MPa", 3000]}
        supports = [{at = "10 cm", stiffness = "5 kN/mm"}]
        loads = [{type = "couple", value = "3 kNm", at = 1},
                 {type = "thermal", alpha = "1e-5 1/K", top = "30 degC", bottom = "10 degC", depth = "40 cm"}]"""
    )
    beam, (couple, heat) = ritz.read_case(tmp_path / "a.toml")
    found = beam.length, beam.EI, *beam.k.x, *beam.k.values, beam.supports[0].stiffness, couple.value
    assert found == close((2.54, 3e7 * 422 * 0.0254**4, 0.5, 2000, 3000, 5000, 3), 1e-14)
    assert heat.alpha * (heat.top - heat.bottom) / heat.depth == close(5e-4, 1e-14)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ('k = "2 MPa"', 'units="kN m"'),
        ('units = "kN m"\nk = "40 MN/m^3"', "k = modulus × width"),
        ('units = "kN m"\nk = "1 m**9**9**9"', "not a unit"),
        ('units = "kN m"\nk = "2 * 3 kPa"', "not a unit"),
        ('units = "kN m"\nk = "2 blorp"', "Unknown unit 'blorp'"),
        ('units = "kN"\nk = 2', "a force and a length"),
        ("k = [[0, 1], [9, 2]]", 'k: .*kind = "steps"'),
        ("k = 1\n[cases]\na = []", "both cases and combinations"),
        ("k = 1\n[cases]\ndead = []\n[combinations]\nu = {ded = 1}", "Did you mean 'dead'"),
    ],
)
def test_bad_values(lines, message, tmp_path):
    (tmp_path / "a.toml").write_text(f"EI = 1\n{lines}")
    with pytest.raises(InputError, match=message):
        ritz.read_case(tmp_path / "a.toml")


@pytest.mark.parametrize("name", ["case.toml", "case.json"])
def test_fractions_read_back_whole(name, tmp_path):
    from fractions import Fraction

    from ritz.numerics.precision import as_fraction

    third = Fraction(1, 3)
    beam = ritz.Beam(length=7 * third, EI=2**60 + 1, k=ritz.PiecewiseConstant([third], [third, 5]))
    ritz.write_case(tmp_path / name, beam, {"a": ritz.LinearLoad((-third, 2), third)}, factors={"b": {"a": 4 * third}})
    beam, cases, factors = ritz.read_combinations(tmp_path / name)
    read = beam.length, beam.EI, beam.k.x[0], beam.k.values[0], cases["a"][0].values[0], factors["b"]["a"]
    assert list(map(as_fraction, read)) == [7 * third, 2**60 + 1, third, third, -third, 4 * third]


@pytest.mark.parametrize("mode", [0o600, 0o640])
def test_a_private_file_is_private_while_it_is_replaced(mode, tmp_path, monkeypatch):
    import os

    path, created, real_open = tmp_path / "case.toml", [], os.open
    path.write_text("old")
    path.chmod(mode)

    def watched(*given):
        descriptor = real_open(*given)
        created.append(os.fstat(descriptor).st_mode & 0o777)
        return descriptor

    monkeypatch.setattr(os, "open", watched)
    ritz.write_case(path, ritz.Beam(length=3, EI=5, k=7))
    assert (created, path.stat().st_mode & 0o777) == ([0o600], mode)
