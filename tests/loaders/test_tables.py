"""Tables as people save them."""

import csv
import io
import pickle

import pytest

from data_loaders import Question, list_recordings, load
from data_loaders.formats.tables.cells import as_spreadsheet_text, tidy_labels
from hth_core import InputError
from tests.loaders import writers
from tests.loaders.writers import plain

CLEAN = "time,unit\n0.5,007\n1.25,NA\n2.5,célula 2\n3600.00001,007\n3600.00005,007\n"
TRAINS = {"007": [0.5, 3600.00001, 3600.00005], "célula 2": [2.5], "NA": [1.25]}
HEADER, *ROWS = CLEAN.splitlines(keepends=True)
BODY = "".join(ROWS)
SAVED = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "stray byte": CLEAN.encode().replace(b"time", b"# \xb5 \xc3\xa9\ntime"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no final newline": CLEAN.rstrip(),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "thousands": CLEAN.replace(",", ";").replace(".", ",").replace("3600", "3.600"),
    "tabs": CLEAN.replace(",", "\t"),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": "Rat 12, day 3\nSample rate,30000\n\n" + CLEAN,
    "comments": "# exported\n" + HEADER + "# block 1\n" + BODY,
    "code fence": "```csv\n" + CLEAN + "```\n",
    "blank rows": CLEAN.replace("\n", "\n\n,\n"),
    "capitals": "TIME,Unit\n" + BODY,
    "stray spaces": CLEAN.replace(",", " , ").replace("\n", " \n"),
    "no-break space": CLEAN.replace("a 2", "a\u00a02"),
    "decomposed accent": CLEAN.replace("é", "e\u0301"),
    "unsorted": HEADER + "".join(reversed(ROWS)),
    "swapped": "".join(",".join(line.split(",")[::-1]) + "\n" for line in CLEAN.splitlines()),
    "quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()),
    "no header": BODY,
    "repeated header": HEADER + ROWS[0] + HEADER + "".join(ROWS[1:]),
    "units row": HEADER + "s,\n" + BODY,
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "pandas index": ",time,unit\n" + "".join(f"{n},{row}" for n, row in enumerate(ROWS)),
    "R row names": HEADER + "".join(f"{n},{row}" for n, row in enumerate(ROWS, 1)),
    "total": CLEAN + "7204.25,Total\n",
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_saved_forms_give_the_clean_result(saved, content):
    assert plain(load(saved(content))) == TRAINS


AB = {"a": [0.5, 1.5, 2.5], "b": [0.75, 1.25]}
NUMBERED = {"1": AB["a"], "2": AB["b"]}


@pytest.mark.parametrize(
    ("content", "trains"),
    [
        ("a,b\n0.5,0.75\n1.5,1.25\n2.5,\n", AB),
        ("a,b\n0.5,0.75\n1.5,1.25\n2.5,NaN\n", AB),
        ("a,b\n0.5,0.75\n1.5,1.25\n2.5,0\n", AB),
        ("a (ms),b (ms)\n500,750\n1500,1250\n2500,\n", AB),
        ("a,b\nms,ms\n500,750\n1500,1250\n2500,\n", AB),
        ("n1,n2,Remarks\n0.5,0.75,ok\n1.5,1.25,\n2.5,,odd\n", {"n1": AB["a"], "n2": AB["b"]}),
        ("a,0.5,1.5,2.5\nb,0.75,1.25\n", AB),
        ("a,0.5,1.5,2.5\nb,0.75,1.25\nTotal,1.25,2.75,2.5\n", AB),
        ("unit,times\na,0.5,1.5,2.5\nb,0.75,1.25\n", AB),
        ("0.5 1.5 2.5\n0.75 1.25\n", NUMBERED),
        ("Neuron ID,Spike time (ms)\na,500\nb,750\nb,1250\na,1500\na,2500\n", AB),
        ("timeUs,cluster\n5e5,a\n75e4,b\n125e4,b\n15e5,a\n25e5,a\n", AB),
        ("1.0e+00 0.5\n2.0e+00 0.75\n2.0e+00 1.25\n1.0e+00 1.5\n1.0e+00 2.5\n", NUMBERED),
        ("  0.5   1\n 0.75   2\n 1.25   2\n  1.5   1\n  2.5   1\n", NUMBERED),
        ("0,1\n0.5,1\n0.75,2\n1.25,2\n1.5,1\n2.5,1\n", NUMBERED),
        (",0,1\n0,0.5,1\n1,0.75,2\n2,1.25,2\n3,1.5,1\n4,2.5,1\n", NUMBERED),
        (",0,1\n0,0.5,0.75\n1,1.5,1.25\n2,2.5,\n", {"0": AB["a"], "1": AB["b"]}),
        (",0,1,2\na,0.5,1.5,2.5\nb,0.75,1.25,\n", AB),
        (",0,1,2\n0,0.5,1.5,2.5\n1,0.75,1.25,\n", {"0": AB["a"], "1": AB["b"]}),
        ("time\n0,5\n1,5\n", {"spikes": [0.5, 1.5]}),
    ],
)
def test_layouts(saved, content, trains):
    assert plain(load(saved(content))) == trains


@pytest.mark.parametrize(
    ("content", "option", "answer", "trains"),
    [
        ("time,unit\n500,a\n1500,a\n", "time_unit", "ms", {"a": [0.5, 1.5]}),
        ("time,unit\n500.5,a\n900000.5,a\n", "time_unit", "us", {"a": [0.0005005, 0.9000005]}),
        ("All times in ms\ntime,unit\n0.5,a\n", "time_unit", "ms", {"a": [0.0005]}),
        ("sample,unit\n500,a\n1500,a\n", "sample_rate", 1000, {"a": [0.5, 1.5]}),
        ("x,y,unit\n0.5,9.5,a\n1.5,3.5,a\n", "time_column", "x", {"a": [0.5, 1.5]}),
        ("time,p,q\n0.5,a,x\n1.5,a,y\n", "unit_column", "p", {"a": [0.5, 1.5]}),
        ("time,tt,cell\n0.5,1,1\n1.5,2,1\n", "unit_column", "tt+cell", {"1.1": [0.5], "2.1": [1.5]}),
        ("0.5,1.5\n2.5,3.5\n", "layout", "row-per-unit", {"1": [0.5, 1.5], "2": [2.5, 3.5]}),
        ("time\tunit\n1,250\ta\n2,500\ta\n", "decimal", "comma", {"a": [1.25, 2.5]}),
        ("time,unit\n0.5,Нейрон\n".encode("cp1251"), "encoding", "cp1251", {"Нейрон": [0.5]}),
    ],
)
def test_an_ambiguous_table_asks_one_question(saved, content, option, answer, trains):
    with pytest.raises(Question, match=f"--{option.replace('_', '-')}") as asked:
        load(saved(content))
    assert asked.value.option == option
    assert answer in asked.value.choices or not asked.value.choices
    assert pickle.loads(pickle.dumps(asked.value)).choices == asked.value.choices
    assert plain(load(saved(content), **{option: answer})) == trains


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("time,unit\n0.5,a\nabout 2,a\n3.5,a\n", "Line 3 .* 'about 2'"),
        ("time,unit\n0.5,a\n#DIV/0!,a\n3.5,a\n", "Line 3 .* '#DIV/0!'"),
        ("a,0.5,1.5,2.5,3.5,4.5,5.5,6.5,7.5\nb,0.7,oops,2.7\n", "Line 2 .* 'oops'"),
        ("time,unit\n0.5,a\n1.5,\n", "Line 3 .* no unit"),
        ("time,unit\n0.5,a\n1,5,a\n", "Line 3 .* 3 cells"),
        ('time,unit\n0.5,"a\n1.5,a\n', "quote"),
        ("time,unit\n0.5,a\ninf,a\n", "infinite"),
        ("time,unit,count\n0.0,a,0\n0.1,a,2\n0.2,a,1\n", "binned"),
        ("0,0,1\n1,0,0\n0,2,0\n", "binned"),
        ("time,n1,n2\n" + "".join(f"{n / 10},{n % 2},{n % 3}\n" for n in range(30)), "binned"),
        ("c1,c2\n0.3,-1.2\n-0.4,0.7\n0.1,0.2\n", "layout"),
        ("time,unit\n", "no rows"),
        ("", "no rows"),
    ],
)
def test_a_bad_table_names_the_cause(saved, content, cause):
    with pytest.raises(InputError, match=cause):
        load(saved(content))


def test_a_bad_cell_is_found_far_down_a_large_table(saved):
    with pytest.raises(InputError, match="Line 5,002 "):
        load(saved("time,unit\n" + "".join(f"{n}.5,a\n" for n in range(5000)) + "x,a\n"))


def test_every_repair_is_noted(saved):
    notes = " ".join(load(saved("time,unit\n2.5,a\n0.5,a\n0.5,a\nNaN,a\n,b\n")).notes)
    for expected in ("seconds are assumed", "Sorted", "Merged 1 duplicate", "missing", "1 empty unit"):
        assert expected in notes


def test_columns_with_one_value_a_unit_are_metadata(saved):
    path = saved("time,unit,quality,snr,amp\n0.5,a,good,3.5,1\n1.5,a,good,3.5,2\n2.5,b,Noise,1.5,3\n")
    assert load(path).labels == ("a",)
    units = load(path, include_noise=True).units
    assert units[["quality", "snr"]].to_numpy().tolist() == [["good", 3.5], ["noise", 1.5]]
    assert "amp" not in units


def test_times_that_restart_become_trials(saved):
    path = saved("trial,condition,time,unit\n1,up,0.25,a\n1,up,0.75,b\n2,down,0.5,a\n3,up,0.25,b\n")
    with pytest.raises(Question, match="trial_duration"):
        load(path)
    recording = load(path, trial_duration=1)
    assert recording.trials.conditions == ("up", "down", "up")
    assert recording.duration == pytest.approx(3)
    down = recording.trials_only("down")
    assert down.trains["a"] - down.t_start == pytest.approx([0.5])


def test_times_that_run_on_stay_continuous(saved):
    recording = load(saved("trial,time,unit\n1,0.25,a\n1,0.75,b\n2,1.5,a\n"))
    assert (plain(recording), len(recording.segments)) == ({"a": [0.25, 1.5], "b": [0.75]}, 1)


def test_nest_threads_are_one_recording_in_milliseconds(folder):
    head = "# NEST version: 3.6\n# RecordingBackendASCII version: 2\nsender\ttime_ms\n"
    for thread, rows in enumerate(["1\t500.000\n1\t1500.000\n", "2\t750.000\n", ""]):
        (folder / f"spike_recorder-5-{thread}.dat").write_text(head + rows)
    assert plain(load(folder)) == {"1": [0.5, 1.5], "2": [0.75]}


def test_old_nest_output(saved):
    assert plain(load(saved("1\t500.0\t\n2\t750.0\t\n", "spikes-5-0.gdf"))) == {"1": [0.5], "2": [0.75]}


def test_a_file_per_unit_keeps_an_empty_unit(folder):
    for name, text in {"u1.txt": "0.5\n1.5\n", "u2.txt": "", "u10.txt": "2.5", "README.txt": "Rat 1"}.items():
        (folder / name).write_text(text)
    assert list(plain(load(folder)).items()) == [("u1", [0.5, 1.5]), ("u2", []), ("u10", [2.5])]


def test_each_sheet_of_a_workbook_is_a_recording(tmp_path):
    first, second = [("time", "unit"), (0.5, "007")], [("Day 2",), (), ("a", "b"), (0.5, 0.75), (1.5,)]
    book = writers.workbook(tmp_path / "book.xlsx", first=first, second=second, blank=[])
    assert list_recordings(book) == ["first", "second"]
    assert plain(load(book, recording="first")) == {"007": [0.5]}
    assert plain(load(book, recording="second")) == {"a": [0.5, 1.5], "b": [0.75]}


@pytest.mark.parametrize(
    "label",
    ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1", "\t=1", "\r=1", "\n=1", "＝1", "-1+1", "a;=1", 'a;"=1', "'=1"],
)
def test_no_spreadsheet_sees_a_formula(label):
    text = io.StringIO()
    csv.writer(text).writerow(["0.5", as_spreadsheet_text(label)])
    for separator in ",;\t":
        for row in csv.reader(io.StringIO(text.getvalue(), newline=""), delimiter=separator):
            assert not any(cell.strip().startswith(tuple("=+-@＝")) for cell in row)
    assert tidy_labels([as_spreadsheet_text(label)]) == [label]


@pytest.mark.parametrize("label", ["t14", "-1", "007", "a-b", "it's", ""])
def test_harmless_text_is_written_as_it_is(label):
    assert as_spreadsheet_text(label) == label
