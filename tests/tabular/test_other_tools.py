"""What other tools save, in the shapes that their sources and manuals give. The numbers are made up."""

import pytest

from app.engine import InputError
from app.engine.common.records import Import, Measurement
from tests.tabular.support import LINE, RESULTS, reading, results

NETLOGO = """\
"BehaviorSpace results (NetLogo 6.4.0)","{} version 2.0"
"shop.nlogo"
"tills"
"05/11/2026 09:00:00:000 +0000"
"min-pxcor","max-pxcor","min-pycor","max-pycor"
"-8","8","-8","8"
"""
NETLOGO_RUNS = """\
"[run number]","1","1","2","2"
"tills","2",,"5",
"queue cap","7.5",,"30",
"""

# Each file, the heading of its value, and the rows that hold no result.
FILES = {
    "ax": (
        """\
,trial_index,arm_name,trial_status,generation_node,wait,tills,queue cap
0,0,0_0,COMPLETED,Sobol,61.25,2,7.5
1,1,1_0,ABANDONED,Sobol,1.0,3,9.0
2,2,2_0,EARLY_STOPPED,MBM,2.0,3,8.0
3,3,3_0,COMPLETED,MBM,48.5,5,30.0
4,4,4_0,CANDIDATE,MBM,,6,31.0
""",
        "wait",
        [3, 4, 6],
    ),
    "optuna": (
        """\
,number,value,datetime_start,duration,params_queue cap,params_tills,state
0,0,61.25,2026-05-11 09:00:00.1,0 days 00:00:01.2,7.5,2,COMPLETE
1,1,3.0,2026-05-11 09:00:02.1,0 days 00:00:00.2,9.0,3,PRUNED
2,2,inf,2026-05-11 09:00:03.1,0 days 00:00:01.2,9.0,4,COMPLETE
3,3,48.5,2026-05-11 09:00:05.1,0 days 00:00:01.2,30.0,5,COMPLETE
4,4,,,,,,WAITING
""",
        None,
        [3, 4, 6],
    ),
    "ray tune": (
        """\
,wait,done,training_iteration,trial_id,config/tills,config/queue cap,logdir
0,70.0,False,1,a1_00000,2,7.5,a1_00000
1,61.25,False,2,a1_00000,2,7.5,a1_00000
2,,,,a1_00001,3,9.0,a1_00001
3,48.5,False,1,a1_00002,5,30.0,a1_00002
""",
        "wait",
        [2, 4],
    ),
    "weights and biases, from its page": (
        """\
"Name","State","Notes","Runtime","queue cap","tills","wait"
"calm-sweep-1","finished","-","12","7.5","2","61.25"
"warm-sweep-2","crashed","-","3","9","3","0.5"
"bold-sweep-3","killed","-","3","9","4",""
"keen-sweep-4","finished","-","14","30","5","48.5"
""",
        "wait",
        [3, 4],
    ),
    "weights and biases, from its API": (
        """\
,summary,config,name
0,"{'wait': 61.25, '_wandb': {'runtime': 12}, 'gain': -1}","{'tills': 2, 'queue cap': 7.5}",calm-sweep-1
1,"{'wait': nan}","{'tills': 3, 'queue cap': 9}",warm-sweep-2
2,{},"{'tills': 4, 'queue cap': 9}",bold-sweep-3
3,"{'tills': 77, 'wait': 48.5}","{'queue cap': 30, 'tills': 5}",keen-sweep-4
""",
        "wait",
        [3, 4],
    ),
    "netlogo table": (
        NETLOGO.format("Table")
        + """\
"[run number]","tills","queue cap","[step]","mean [wait] of turtles"
"1","2","7.5","9","70"
"2","5","30","0","0"
"1","2","7.5","10","61.25"
"2","5","30","1","48.5"
""",
        "mean [wait] of turtles",
        [8, 9],
    ),
    "netlogo spreadsheet of every step": (
        NETLOGO.format("Spreadsheet")
        + NETLOGO_RUNS
        + """\
"[reporter]","[step]","wait","[step]","wait"
"[final]","1","61.25","1","48.5"
"[min]","0","0","0","0"
"[total steps]","1","1","1","1"

"[all run data]","[step]","wait","[step]","wait"
,"0","0","0","0"
,"1","61.25","1","48.5"
""",
        "wait",
        [],
    ),
    "netlogo spreadsheet of final values": (
        NETLOGO.format("Spreadsheet")
        + NETLOGO_RUNS
        + """\
"[steps]","9","9","9","9"

"[initial & final values]","lost","wait","lost","wait"
,"3","61.25","0","48.5"
""",
        "wait",
        [],
    ),
    "r write.csv": (
        '"","tills","queue.cap","value"\n"1",2,7.5,61.25\n"2",3,9,NA\n"3",5,30,48.5\n',
        None,
        [3],
    ),
    "r write.csv2": ('"";"tills";"queue.cap";"value"\n"1";2;7,5;61,25\n"2";5;3e+01;48,5\n', None, []),
    "r write.table": (
        '"tills" "queue.cap" "value"\n"1" 2 7.5 61.25\n"4" 3 9 Inf\n"7" 5 30 48.5\n',
        None,
        [3],
    ),
}


@pytest.mark.parametrize("tool", FILES)
def test_only_results_are_read_and_the_rest_is_reported(tool):
    text, heading, skipped = FILES[tool]
    found = reading(text, columns={"value": heading} if heading else {})
    assert results(found) == RESULTS
    assert [row for row, _ in found.skipped.rows] == skipped


def test_it_says_why_it_skipped_and_what_it_ignored():
    found = reading(FILES["optuna"][0])
    list(found)
    assert found.skipped.rows[:2] == [(3, "its status is 'PRUNED'"), (4, "it has no value, only 'inf'")]
    assert found.ignored_columns == ["number", "datetime_start", "duration"]


def test_optunas_own_columns_are_not_taken_for_parameters():
    text = "number,value,params_number,params_state,user_attrs_fill,state\n1,2,7,8,0.9,COMPLETE\n"
    space = {"number": LINE["tills"], "state": LINE["tills"]}
    [found] = reading(text, space, [{"metric": "fill", "at_least": 0.5}])
    assert (found.params, found.measurement.metrics) == ({"number": 7, "state": 8}, {"fill": 0.9})


def test_netlogos_repetitions_and_quoted_text_are_kept():
    text = '"[run number]","rule","[step]","value"\n"1","""fifo""","4","2"\n"2","""fifo""","3","5"\n'
    space = {"rule": {"type": "categorical", "choices": ["fifo", "lifo"]}}
    assert results(reading(text, space)) == [("fifo", 2), ("fifo", 5)]


def test_a_run_whose_last_step_has_no_value_gives_no_result():
    assert not list(reading("[run number],tills,queue cap,[step],value\n1,2,3,1,NA\n1,2,3,0,5\n"))


def test_a_long_list_of_steps_does_not_hide_the_other_skipped_rows():
    steps = "".join(f"1,2,3,{step},5\n" for step in range(1500))
    found = reading(f"[run number],tills,queue cap,[step],value\n{steps}2,2,3,0,NA\n")
    assert (len(list(found)), found.skipped.count, len(found.skipped.rows)) == (1, 1500, 1000)
    assert found.skipped.rows[-1] == (1502, "it has no value, only 'NA'")


@pytest.mark.parametrize(
    ("heading", "words", "kept"),
    [
        ("Status", ["OK", "diverged"], [1]),
        ("state", ["TrialState.FAIL", "TrialState.COMPLETE"], [2]),
        ("status", ["", "error"], [1]),
        ("state", ["OK", "TX"], [1, 2]),
        ("status", ["0", "1"], [1, 2]),
    ],
)
def test_a_column_is_a_status_if_its_words_are(heading, words, kept):
    found = reading(f"tills,queue cap,value,{heading}\n1,1,1,{words[0]}\n1,1,2,{words[1]}\n")
    assert [each.measurement.value for each in found] == kept
    assert found.ignored_columns == ([heading] if len(kept) == 2 else [])


def test_any_column_can_be_named():
    text = "Tills,Desks,Cap,Total cost,SE,Outcome,value\n9,2,7.5,61.25,0.5,done,0\n9,3,8,1,1,odd,0\n"
    columns = {"tills": "desks", "queue cap": "Cap", "value": "Total cost", "metrics.cost": "value"}
    found = reading(text, columns=columns | {"standard_error": "SE", "status": "Outcome"})
    params = {"tills": 2, "queue cap": 7.5}
    assert list(found) == [Import(params, None, Measurement(61.25, {"cost": 0}, standard_error=0.5))]
    assert found.ignored_columns == ["Tills"]


def test_the_value_may_be_a_constrained_metric_too():
    limits = [{"metric": "cost", "at_most": 9}]
    [found] = reading("tills,queue cap,cost\n1,2,3\n", limits=limits, columns={"value": "cost"})
    assert found.measurement == Measurement(3, {"cost": 3})


@pytest.mark.parametrize("row", ["12,fifo", "2.5,fifo", "2,lifo", ",fifo"])
def test_a_row_outside_the_space_is_skipped_only_on_request(row):
    space = {"tills": LINE["tills"], "rule": {"type": "categorical", "choices": ["fifo", "edd"]}}
    text = f"tills,rule,value\n{row},1\n3,edd,2\n"
    with pytest.raises(InputError, match=r"row 2.*skip_outside"):
        list(reading(text, space))
    found = reading(text, space, skip_outside=True)
    assert (results(found), [row for row, _ in found.skipped.rows]) == ([(3, "edd", 2)], [2])


def test_skip_outside_does_not_excuse_a_cell_that_cannot_be_read():
    with pytest.raises(InputError, match="'two' is not a number"):
        list(reading("tills,queue cap,value\ntwo,1,1\n", skip_outside=True))
