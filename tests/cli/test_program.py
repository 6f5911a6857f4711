import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from client import Trial
from client._cli.commands import UsageError
from client._cli.program import Template, read_result

PARAMS = {"s": 0.1 + 0.2, "S": 7, "a b.c": "x; {s} $(id)", "flag": True, "none": None}


@pytest.mark.parametrize(
    ("word", "filled"),
    [
        ("{s}", "0.30000000000000004"),
        ("--top={S}", "--top=7"),
        ("run-{trial}-{seed}.out", "run-12-99.out"),
        ("{a b.c}", "x; {s} $(id)"),
        ("{flag},{none}", "true,null"),
        ('{"a":{"b":{S}}}', '{"a":{"b":7}}'),
        ("BEGIN { print {S} } END {exit}", "BEGIN { print 7 } END {exit}"),
        ("${HOME}/${S}", "${HOME}/${S}"),
        ("{s:8.3f}|{S:03d}|{s:.2E}|{{s:.1f}}|{S:1}", "   0.300|007|3.00E-01|{s:.1f}|{S:1}"),
        ("{{S}}{{print}}{}{3}", "{S}{print}{}{3}"),
    ],
)
def test_placeholders(word, filled):
    assert Template([word], list(PARAMS)).fill(Trial(12, PARAMS, 99)) == [filled]


def test_a_parameter_called_seed_comes_before_the_trials():
    assert Template(["{seed}"], ["seed"]).fill(Trial(1, {"seed": 5}, 99)) == ["5"]


def test_a_mistyped_placeholder_is_refused_before_anything_runs():
    with pytest.raises(UsageError, match=r"\{sed\} .* did you mean 'seed'\?"):
        Template(["./simulate", "--seed={sed}"], ["x"])


@pytest.mark.parametrize(
    ("output", "value"),
    [
        ("41.7", 41.7),
        ("step 1\n12\n  -3.5e-2 \r\n\n \n", -0.035),
        ("   1.5D+02\n", 150),
        ("1.5q-1", 0.15),
        (" 0.15+103", 0.15e103),
        ("+.5", 0.5),
        ("7.", 7),
        ("10%\r50%\r8\n", 8),
        ("\ufeff[1] 2.5", 2.5),
        ("\x1b[32m4\x1b[0m\n\x1b[0m", 4),
        ('{"value": 3, "note": "ignored"}', 3),
    ],
)
def test_the_result_is_the_last_line(output, value):
    assert read_result(output) == {"value": value}


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.floats(allow_nan=False, allow_infinity=False))
def test_no_digit_is_lost(value):
    for written in (repr(value), f"{value:.16E}".replace("E", "D")):
        assert read_result(written) == {"value": value}


def test_json_carries_metrics_or_an_error():
    found = read_result('{"value": 1, "metrics": {"fill": 0.9, "met": true}}')
    assert found == {"value": 1, "metrics": {"fill": 0.9, "met": 1}}
    assert read_result('{"error": "diverged"}') == {"error": "diverged"}


@pytest.mark.parametrize("output", ["NaN", "-nan", "+Infinity", "1D+999", '{"value": NaN}'])
def test_a_number_that_is_not_finite_is_a_failure(output):
    assert "not a finite number" in read_result(output)["error"]


@pytest.mark.parametrize(
    ("output", "message"),
    [
        (" \n", "printed nothing"),
        ("1.5\ndone", "'done', is not a result"),
        ("1,5", "decimal point"),
        ("1 2", "one number"),
        ("1_000", "one number"),
        ("2024-123", "one number"),
        ('{"cost": 3}', "needs the key 'value'"),
        ('{"value": "3"}', "must be one number"),
        ("{'value': 3}", "double quotes"),
    ],
)
def test_anything_else_is_not_guessed_at(output, message):
    with pytest.raises(ValueError, match=message):
        read_result(output)
