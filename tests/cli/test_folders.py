"""`work` with a simulator that reads and writes files."""

import json
from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml

import client
from client._cli.folders import InputFile
from tests.client.support import counts

RUNS = Path("shrinkball-runs")


def test_each_run_has_its_own_files(shrinkball, new_session):
    awkward = "a b; $(touch made) ../{x}"
    space = {"x": client.Float(0, 1), "mode": client.Categorical([awkward])}
    session = new_session(space=space, budget=6)
    Path("deck.inp.tmpl").write_text("{x}\n{mode}\n")
    Path("data").mkdir()
    Path("data/rate").write_text("7")
    Path("model.sh").write_text(
        '{ read x; read mode; } < deck.inp; [ "$mode" = "$2" ] || exit 1\n'
        'echo "Total cost: $x" >> "$1"; echo "rate = $(cat data/rate)"; echo bye'
    )
    Path("out.txt").write_text("Total cost: 99")
    files = ["--template", "deck.inp.tmpl", "--copy", "data", "--result", "out.txt", "--result", "-"]
    figures = ["--value", "Total cost", "--metric", "rate"]

    ran = shrinkball(
        "work", session.name, "-qj3", *files, *figures, "--", "sh", "model.sh", "out.txt", "{mode}"
    )

    assert (ran.code, ran.err) == (0, "") and counts(session) == {"completed": 6}
    assert all((row["value"], row["metrics.rate"]) == (row["x"], 7) for row in session.trials())
    assert list(RUNS.iterdir()) == [] and Path("out.txt").read_text() == "Total cost: 99"


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("echo mesh too fine; echo warning >&2; exit 3", "exit code 3: warning"),
        ("echo mesh too fine", "the program ran, but wrote no out.txt"),
        ("echo mesh too fine > out.txt", "the program ran, but there is no figure for 'cost' in out.txt"),
    ],
)
def test_a_failed_run_keeps_its_folder_and_an_old_result_never_counts(shrinkball, new_session, script, cause):
    session = new_session(budget=1)
    Path("out.txt").write_text("cost 99")
    Path("run.template").write_text(
        f"#!/bin/sh\n[ {{trial}} = 2 ] && echo cost {{x}} > out.txt && exit\n{script}"
    )
    Path("run.template").chmod(0o555)
    words = ["--template", "run.template", "--copy", ".", "--result", "out.txt", "--value", "cost"]

    ran = shrinkball("work", session.name, *words, "--", "./run")

    [kept], [failed] = RUNS.resolve().iterdir(), session.trials(state="failed")
    assert failed["error"] == f"{cause} (kept in {kept})\nmesh too fine" and str(kept) in ran.err
    assert "[ 1 = 2 ]" in (kept / "run").read_text() and (kept / "shrinkball.stdout").exists()
    assert not (kept / RUNS).exists() and counts(session) == {"completed": 1, "failed": 1}


def test_standard_input_a_template_in_a_folder_and_a_result_with_the_time_in_its_name(
    shrinkball, new_session
):
    session = new_session(budget=2)
    for name, text in {"in/deck": "{x}\n", "out/run[a]-0.csv": "cost\n99"}.items():
        Path(name).parent.mkdir()
        Path(name).write_text(text)
    words = ["--template", "in/deck", "--stdin", "deck", "--result", "out/run[a]-*.csv", "--value", "cost"]
    script = 'read x; grep -q -e "$x" "$1" && printf "cost,other\\n$x,1" > "out/run[a]-$$.csv"'

    ran = shrinkball("work", session.name, "-q", *words, "--", "sh", "-c", script, "sh", "in/deck")

    assert (ran.code, ran.err) == (0, "")
    assert [row["value"] == row["x"] for row in session.trials()] == [True, True]
    idle = shrinkball("work", new_session().name, *words, "--copy", "out", "--max-trials", 1, "--", "true")
    assert "wrote no out/run[a]-*.csv" in idle.err


@pytest.mark.parametrize(
    ("name", "text", "parse", "value"),
    [
        ("deck.json.tmpl", '"{x}"', json.loads, 'C:\\new "R&D"'),
        ("deck.xml", '<a x="{x}"/>', lambda text: ElementTree.fromstring(text).get("x"), '<"R&D">'),
        ("deck.yaml", "{x}", yaml.safe_load, -1e-05),
    ],
)
def test_a_value_is_written_as_its_kind_of_file_needs(name, text, parse, value):
    Path(name).write_text(text)
    InputFile(name, ["x"], None).write(client.Trial(1, {"x": value}, 1), Path("run"))
    assert parse(next(Path("run").iterdir()).read_text()) == value


def test_a_layout_or_a_shell_that_would_spoil_a_value_is_pointed_out(shrinkball, new_session):
    session = new_session(space={"x": client.Float(0, 1e-3), "rule": client.Categorical(["a;b"])}, budget=1)
    refused = shrinkball("work", session.name, "--", "echo", "{x:.2f}")
    assert refused.code == 2 and "writes every value as 0.00" in refused.err
    ran = shrinkball("work", session.name, "--", "sh", "-ec", "echo '{rule}'; echo {seed:5d}")
    assert ran.code == 0 and "too narrow for 2147483647" in ran.err and "read 'a;b' as code" in ran.err


@pytest.mark.parametrize(("keep", "kept"), [("all", 2), ("none", 0)])
def test_other_folders_can_be_kept(shrinkball, new_session, keep, kept):
    words = ["--runs", "a/b", "--keep", keep, "--", "sh", "-c", "[ {trial} = 2 ] && echo 1"]
    assert shrinkball("work", new_session(budget=1).name, *words).code == 0
    assert len(list(Path("a/b").iterdir())) == kept


def test_a_figure_is_found_before_a_flood_with_no_folder(shrinkball, new_session):
    session = new_session(budget=1)
    shrinkball(
        "work", session.name, "--value", "cost", "--", "sh", "-c", "echo cost 7; yes | head -c 3000000"
    )
    assert session.trials()[0]["value"] == 7 and not RUNS.exists()


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16-le", "utf-16-be"])
def test_a_template_changes_in_its_placeholders_alone(encoding):
    text = "\ufeff" * (encoding != "cp1252") + "café {other} ${x} { a; }\r\nX=%s|%s\r\n\x1a"
    Path("deck").write_bytes((text % ("{x}", "{x:6.2f}")).encode(encoding))
    InputFile("deck=in/put", ["x"], None).write(client.Trial(1, {"x": 0.125}, 1), Path())
    assert Path("in/put").read_bytes() == (text % ("0.125", "  0.12")).encode(encoding)


@pytest.mark.parametrize(
    ("deck", "words", "message"),
    [
        ("{X}", [], "{X} in deck is not a placeholder; did you mean 'x'?"),
        ("{x:F8.2}", [], "write its layout like"),
        ("{x:d}", [], "cannot write -5.0"),
        ("{{x}}", [], "has no placeholder, such as {x}"),
        ("{x}", ["--template", "absent"], "cannot be read"),
        ("{x}", ["--template", "deck"], "two templates"),
        ("{x}", ["--template", "deck=../out"], "not inside a run's folder"),
        ("{x}", ["--result", "/etc/out"], "not inside a run's folder"),
        ("{x}", ["--stdin", "absent"], "neither a file nor"),
        ("{x}", ["--copy", "absent"], "to copy"),
        ("{x}", ["--runs", "deck"], "give another --runs"),
    ],
)
def test_what_could_never_work_takes_no_trial(shrinkball, new_session, deck, words, message):
    Path("deck").write_text(deck)
    session = new_session()
    ran = shrinkball("work", session.name, "--template", "deck", *words, "--", "true")
    assert ran.code == 2 and message in ran.err and counts(session) == {}
