"""``pdmt adjust`` gives what the library gives, and fails cleanly."""

import io
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import pdmt
from pdmt.cli._parser import make_parser
from tests.support.shared import ROOT, SHARED, read_shared


def table_in(text, **overrides):
    return pdmt.read_table(io.StringIO(text), **overrides)


@pytest.mark.parametrize(
    ("flags", "arguments"),
    [
        ("", {}),
        ("--p p --method holm --alpha 0.1 --option k=2", {"method": "holm", "alpha": 0.1, "k": 2}),
        ("--by tissue,keep", {"by": ["tissue", "keep"]}),
        ("--where keep --n-tests 20", {"where": "keep", "n_tests": 20}),
        ("--where tissue=gut", {"where": [True, True, False, False]}),
        ("--where w=1 --where keep", {"where": [False, True, False, True]}),
        ("--where tissue=gut --where w=1 --alpha 0.05 --alpha 0.05", {"where": [False, True, False, False]}),
        ("--where w=1", {"where": [False, True, True, True]}),
        ("--p w --scale neglog10", {"p": "w", "scale": "neglog10"}),
        ("--option weights=w --option adjusted=false", {"weights": "w", "adjusted": False}),
    ],
)
def test_it_gives_what_the_library_gives(run, flags, arguments):
    status, out, err = run(f"adjust genes.csv {flags} -o -")
    assert (status, err) == (0, "")
    pd.testing.assert_frame_equal(table_in(out), pdmt.read_table("genes.csv").mt.adjust(**arguments), check_exact=True)


def test_with_no_output_it_prints_the_report(run):
    assert run("adjust genes.csv") == (0, f"{pdmt.read_table('genes.csv').mt.adjust().mt.report()}\n", "")


@pytest.mark.parametrize(
    ("ending", "start"),
    [
        ("csv", b"gene,"),
        ("TSV", b"gene\t"),
        ("parquet", b"PAR1"),
        ("xlsx", b"PK"),
        ("docx", b"PK"),
        ("html", b"<!DOC"),
        ("md", b"## "),
        ("tex", b"% "),
    ],
)
def test_the_ending_picks_the_format(run, ending, start):
    assert run(f"adjust genes.csv -o out.{ending}") == (0, "", "")
    assert Path(f"out.{ending}").read_bytes().startswith(start)
    assert sorted(os.listdir()) == ["genes.csv", f"out.{ending}"]


def test_a_bare_list_on_standard_input(run):
    status, out, err = run("adjust - --method bonferroni --format tsv", stdin="0.01\n0.3\n")
    assert status == 0 and out.splitlines()[1] == "0.01\t0.02\tTrue" and "--header-rows 0" in err


def test_row_names_are_written_back(run):
    assert run("adjust - -o -", stdin="b p\nA 1 0.5\n").out == ",b,p,p_bh_adj,p_bh_reject\nA,1,0.5,0.5,False\n"
    assert run("adjust - -o -", stdin=",p\n1,0.5\n2,1\n3,1\n").out.splitlines()[1].startswith("1,0.5")


def test_regenie(run):
    expected = read_shared("data/example.regenie", sep=" ").mt.adjust("LOG10P", scale="neglog10")
    path = str(SHARED / "data/example.regenie")
    assert "--p 'LOG10P' --scale 'neglog10'" in run("adjust", path).err
    assert table_in(run("adjust --p LOG10P --scale neglog10 -o -", path).out).equals(expected)


def test_tiny_pvalues_and_bounds_keep_their_meaning(run):
    text = "g,p\na,1e-400\nb,<0.001\nc,0.2\nd,0.5\n"
    status, out, err = run("adjust - --method bonferroni", stdin=text)
    rows = {line[0]: " ".join(line.split()) for line in out.splitlines() if line[1:2] == " "}
    assert status == 0 and "too small for a float" in err
    assert "4.0 × 10⁻⁴⁰⁰" in rows["a"] and "≤ 0.0040" in rows["b"]
    bounded = table_in(run("adjust - --method bonferroni --scale p -o -", stdin=text).out)
    assert bounded["p"][0] == "1e-400" and 0 < bounded["p_bonferroni_adj"][0] < 1e-299


@pytest.mark.parametrize(
    ("command", "status", "said"),
    [
        ("adjust gone.csv", 1, "No such file or directory: 'gone.csv'"),
        ("adjust .", 1, "directory"),
        ("adjust -", 1, "empty"),
        ("adjust genes.csv --p q", 1, "Unknown column"),
        ("adjust genes.csv --p gene", 1, "cannot be read as a p-value"),
        ("adjust genes.csv --method hlom", 1, "Did you mean 'holm'"),
        ("adjust genes.csv --alpha 5", 1, "alpha"),
        ("adjust genes.csv --where p<0.05", 1, "--where takes"),
        ("adjust genes.csv --where tissue=Gut", 1, "has no 'Gut'"),
        ("adjust genes.csv --option k", 1, "NAME=VALUE"),
        ("adjust genes.csv --option alpha=0.1", 1, "--alpha"),
        ("adjust genes.csv --method holm --option k=1+1", 1, "'1+1'"),
        ("adjust genes.csv --method holm --option k=open('made','w')", 1, "open("),
        ("adjust genes.csv -o out.pdf", 1, "ending"),
        ("adjust genes.csv -o out.csv --format tsv", 1, "does not go with"),
        ("adjust genes.csv -o gone/out.csv", 1, "no folder 'gone'"),
        ("adjust genes.csv -o ./genes.csv", 1, "never overwritten"),
        ("adjust genes.csv --verbatim", 1, "csv and tsv"),
        ("adjust genes.csv --max-rows 2 -o out.csv", 1, "for reports"),
        ("methods hlom", 1, "Did you mean 'holm'"),
        ("adjust genes.csv --alpha high", 2, "--alpha"),
        ("adjust genes.csv --where tissue=gut --where tissue=skin", 1, "No row meets all"),
        ("adjust genes.csv --method bh --method holm", 2, "--method: takes one value"),
        ("adjust genes.csv -o a.csv --out b.csv", 2, "takes one value"),
        ("test genes.csv --x tissue --skiprows 0 --skiprows 1", 2, "takes one value"),
        ("adjust genes.csv --p w", 1, "not for the E-values of BLAST"),
        ("adjust", 2, "FILE"),
        ("genes.csv", 2, "adjust"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(run, command, status, said):
    before = Path("genes.csv").read_bytes()
    done = run(command)
    assert (done.status, done.out, done.err.count("\n")) == (status, "", 1)
    assert done.err.startswith("pdmt: error: ") and said in done.err
    assert os.listdir() == ["genes.csv"] and Path("genes.csv").read_bytes() == before


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_the_input_is_known_under_another_name(run, link):
    link("genes.csv", "other.csv")
    assert "never overwritten" in run("adjust genes.csv -o other.csv").err


def test_a_write_that_fails_leaves_the_old_file(run, monkeypatch):
    def fill_the_disk(self, path, **_):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    Path("out.csv").write_text("old")
    monkeypatch.setattr(pd.DataFrame, "to_csv", fill_the_disk)
    assert run("adjust genes.csv -o out.csv") == (1, "", "pdmt: error: No space left on device.\n")
    assert Path("out.csv").read_text() == "old" and len(os.listdir()) == 2


def test_text_that_would_run_as_a_formula(run):
    labels = ["=1+1", "@SUM(A1)", "-2+3", "+cmd", "-", "-1.5", "a=b"]
    text = "=name,b,p\n" + "".join(f"{label},-1,0.5\n" for label in labels)
    status, out, err = run("adjust - -o -", stdin=text)
    assert status == 0 and "5 cells" in err and "--verbatim" in err
    assert table_in(out)["'=name"].tolist() == [f"'{label}" for label in labels[:4]] + labels[4:]
    status, out, err = run("adjust - -o - --verbatim", stdin=text)
    assert table_in(out)["=name"].tolist() == labels and not err


def test_a_return_in_a_cell_starts_no_row(run):
    out = run("adjust - -o -", stdin='g,p\n"a\r=1+1",0.5\n').out
    assert '"a\r=1+1"' in out


def test_messages_name_flags_and_leave_cells_alone(run):
    text = "Made with alpha=5 \x1b[2J\ng,p\na,0.5\n"
    assert "'Made with alpha=5 \\x1b[2J'. To confirm, give --skiprows 1." in run("adjust -", stdin=text).err
    assert run("adjust - --skiprows 1", stdin=text).err == ""
    assert run("adjust - --strict -o out.csv", stdin=text).status == 1 and not Path("out.csv").exists()


def test_families_that_differ_only_in_spelling(run):
    text = "g,p\ngut,0.5\nGut.,0.5\n"
    assert "'Gut.', 'gut' as different groups" in run("adjust - --by g", stdin=text).err
    assert run("adjust - --by g --text g", stdin=text).err == ""


def test_the_example_the_version_and_the_methods(run):
    assert "n_rejected 4" in run("").out
    assert run("--version") == (0, f"pdmt {pdmt.__version__}\n", "")
    listed = {line.split()[0] for line in run("methods").out.splitlines() if line}
    assert listed >= {*pdmt.methods().index, *pdmt.methods("posthoc").index}
    assert all(fact in run("methods BH").out for fact in ("FDR", "PRDS", "Benjamini and Hochberg (1995)", "weights"))
    assert "References\n----------" in run("methods dunnett").out


def test_the_examples_in_the_help_and_the_manual_parse(run):
    pages = "".join((ROOT / page).read_text(encoding="utf-8") for page in ("README.md", "docs/command-line.md"))
    lines = (run("--help").out.partition("examples:")[2] + pages).splitlines()
    commands = [line.rpartition("| ")[2].strip().removeprefix(".venv/bin/") for line in lines if line[:1] != "|"]
    examples = [
        shlex.split(each, comments=True)[1:] for each in commands if re.match("pdmt (adjust|test|clusters) ", each)
    ]
    assert len(examples) > 10 and all(make_parser().parse_args(example).file for example in examples)


def test_a_real_process_with_no_extra_and_an_ascii_locale(tmp_path):
    for extra in ("pyarrow", "charset_normalizer", "python_calamine", "openpyxl"):
        (tmp_path / f"{extra}.py").write_text("raise ImportError")
    done = subprocess.run(
        [sys.executable, "-m", "pdmt", "adjust", "-", "-o", "-"],
        input="gène\tp\n007\t0.01\n".encode(),
        capture_output=True,
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(ROOT), "LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"},
    )
    assert (done.stdout.decode(), done.stderr) == ("gène,p,p_bh_adj,p_bh_reject\n007,0.01,0.01,True\n", b"")


def test_a_second_condition_does_not_hide_one_from_the_pvalues(run):
    run("adjust genes.csv -o first.parquet")
    done = run("adjust first.parquet --method holm --where p_bh_reject --where keep")
    assert done.status == 1 and "computed from these p-values" in done.err


def test_a_rounded_zero_is_a_bound_in_any_column_that_is_corrected(run):
    done = run("adjust - --p liver --method bonferroni --n-tests 1000 -o -", stdin="maf,liver\n0.000,0.000\n0.1,0.5\n")
    assert "only as bounds" in done.err and done.out.splitlines()[1] == "0.0,<0.0005,0.5,False"


def test_whole_numbers_beside_a_gap_stay_whole(run):
    out = run("adjust - -o -", stdin="g,entrez,p\na,7157,0.1\nb,NA,0.5\n").out
    assert [line.split(",")[1] for line in out.splitlines()] == ["entrez", "7157", ""]
