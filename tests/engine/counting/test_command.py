import json

import pytest

from engine.counting import EXAMPLES, count, load, random_3sat

KEYS = {"estimate", "log10_estimate", "relative_error", "interval", "samples", "seconds", "warnings"}


@pytest.mark.parametrize(
    ("arguments", "exact"),
    [
        (["graph-small"], 7392),
        (["--degrees", "2,2,2,1,3"], 6),
        (["--rows", "2,1,1", "--columns", "1, 2, 1", "--method", "capture-recapture"], 5),
    ],
)
def test_json(cli, arguments, exact):
    code, out, _ = cli("count", *arguments, "--rel-error", 0.03, "--json")
    result = json.loads(out)
    assert code == 0
    assert result.keys() >= KEYS
    assert result["exact"] == str(exact)
    assert result["relative_error"] <= 0.03
    assert abs(result["estimate"] - exact) <= 4 * result["relative_error"] * result["estimate"]


def test_the_command_and_the_library_agree(cli):
    options = "--set n=12 --set m=30 --set seed=4 --option samples=200 --option option=2 --seed 3 --replications 5"
    _, out, _ = cli("count", "random-3sat", *options.split(), "--json")
    expected = count(random_3sat(12, 30, 4), samples=200, option=2, seed=3, replications=5)
    assert json.loads(out)["estimate"] == expected.estimate


def test_zero_and_nothing_found_differ(cli, tmp_path):
    code, out, _ = cli("count", "--degrees", "1,1,1", "--json")
    assert (code, json.loads(out)["estimate"], json.loads(out)["interval"]) == (0, 0, [0, 0])
    path = tmp_path / "parity.txt"
    path.write_text("x, y in 0..5\n2x + 4y = 7")
    code, out, _ = cli("count", path)
    assert code == 0
    assert "no solution found" in out.splitlines()[0]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "Give one problem"),
        (["finches", "--degrees", "1,1"], "Give one problem"),
        (["--rows", "1"], "both --rows and --columns"),
        (["finch"], "Did you mean 'finches'"),
        (["missing.cnf"], "Cannot read missing.cnf"),
        (["finches", "--set", "n=3"], "unknown parameter 'n'"),
        (["finches", "--method", "spliting"], "Did you mean 'splitting'"),
        (["finches", "--option", "seed=3"], "unknown setting 'seed'"),
        (["finches", "--option", "rarity=2"], "at most 0.9"),
        (["--degrees", "1", "--seed", "x"], "seed must be a number"),
    ],
)
def test_bad_input_exits_with_2(cli, arguments, words):
    code, out, err = cli("count", *arguments)
    assert (code, out) == (2, "")
    assert words in err


def test_every_example_loads_and_is_possible():
    assert all(load(name).impossible is None for name in EXAMPLES)
