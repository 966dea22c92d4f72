"""The command line and its help."""

import argparse
from typing import Any, NoReturn

from pdmt._messages import quote
from pdmt._version import __version__
from pdmt.cli import _commands
from pdmt.cli._methods import show_methods
from pdmt.cli._output import FORMATS
from pdmt.cli._values import as_flag

_EXAMPLES = {
    "adjust": """\
  pdmt adjust results.csv
  pdmt adjust results.xlsx --p "P value" --method holm --by tissue -o table2.docx
  pdmt adjust gwas.regenie.gz --p LOG10P --scale neglog10 --method bonferroni -o hits.tsv
  cat results.csv | pdmt adjust - --method storey --option lambda_=0.4 -o -""",
    "test": """\
  pdmt test trial.xlsx --x arm --features pain,sleep --covariates age --method holm
  pdmt test doses.csv --x dose --contrasts control --control placebo -o table3.xlsx""",
    "clusters": "  pdmt clusters zstat1.nii.gz --threshold 3.1 --mask mask.nii.gz --atlas aal.nii.gz -o clusters.csv",
    "methods": "  pdmt methods\n  pdmt methods holm",
}
_SIDES = ("two-sided", "greater", "less")
_OF_READING: dict[str, dict[str, Any]] = {
    "--sheet": {"help": "a sheet's name, or its place from 0"},
    "--encoding": {"help": "such as cp1252"},
    "--sep": {"help": "one character, tab or whitespace"},
    "--decimal": {"metavar": "MARK", "help": "the decimal mark: . or ,"},
    "--skiprows": {"type": int, "metavar": "N", "help": "the lines above the header"},
    "--header-rows": {"type": int, "metavar": "N", "help": "the rows of the header; 0 if there is none"},
    "--row-names": {
        "type": as_flag,
        "metavar": "true|false",
        "help": "for a header that is one name short: true if the first column has none, false if the last",
    },
    "--units": {"type": as_flag, "metavar": "true|false", "help": "whether a row of units follows the header"},
    "--skipfooter": {"type": int, "metavar": "N", "help": "the rows below the data that are not empty"},
    "--comment": {"metavar": "TEXT", "help": "what starts a line to ignore"},
    "--totals": {"choices": ("keep", "drop"), "help": "what to do with rows of totals"},
    "--quoting": {"type": as_flag, "metavar": "true|false", "help": "false if quotation marks are plain text"},
    "--fill": {"type": as_flag, "metavar": "true|false", "help": "whether to pad short rows"},
    "--text": {"action": "append", "metavar": "COLUMN", "help": "a column to keep as typed; may be repeated"},
    "--na-values": {"action": "append", "metavar": "TEXT", "help": "a text that means no value; may be repeated"},
}


class UsageError(ValueError):
    pass


class _Once(argparse.Action):
    """A flag with one value. By default argparse would keep the last, and drop the others in silence."""

    _given_in: argparse.Namespace | None = None

    def __call__(self, parser: Any, namespace: argparse.Namespace, value: Any, flag: str | None = None) -> None:
        if self._given_in is namespace and (earlier := getattr(namespace, self.dest)) != value:
            raise argparse.ArgumentError(self, f"takes one value, but got {quote(earlier)} and {quote(value)}")
        self._given_in = namespace
        setattr(namespace, self.dest, value)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False, **settings)
        self.register("action", None, _Once)

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message}. See {self.prog} --help.")


def flags_of(parsed: argparse.Namespace) -> set[str]:
    """The arguments of the library that this command has as flags."""
    return set(vars(parsed)) - {"run", "file", "name", "option"}


def make_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="pdmt",
        description="Multiple testing, from your file to a table or a report. With no arguments, it prints an example.",
        epilog="examples:\n" + "\n".join(_EXAMPLES.values()) + "\n\nEach command has its own --help.",
    )
    parser.add_argument("--version", action="version", version=f"pdmt {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND")
    for name, summary, add_arguments, run in (
        ("adjust", "correct a column of p-values", _add_adjust, _commands.adjust),
        ("test", "test each column of a table with a row per sample, and correct", _add_test, _commands.test),
        ("clusters", "list the clusters of a z map, with true-discovery bounds", _add_clusters, _commands.clusters),
        ("methods", "list the methods, or describe one", _add_methods, show_methods),
    ):
        epilog = f"examples:\n{_EXAMPLES[name]}"
        command = commands.add_parser(name, help=summary, description=f"{summary.capitalize()}.", epilog=epilog)
        add_arguments(command)
        command.set_defaults(run=run)
    return parser


def _add_columns(command: argparse.ArgumentParser, flag: str, meaning: str) -> None:
    command.add_argument(flag, action="append", metavar="COLUMNS", help=f"{meaning}; separate several by commas")


def _add_adjust(command: argparse.ArgumentParser) -> None:
    _add_table(command)
    _add_columns(command, "--p", "the p-values, unless their column has a usual name")
    _add_method(command, "bh")
    _add_columns(command, "--by", "labels that split the tests into families")
    command.add_argument(
        "--where",
        action="append",
        metavar="COLUMN[=VALUE]",
        help="the rows to test: where it is true, or has VALUE; if repeated, all must hold",
    )
    command.add_argument("--scale", help="neglog10 if the column holds -log10 p")
    command.add_argument(
        "--n-tests", type=int, metavar="N", help="the size of a family, if only its best rows are here"
    )
    _add_output(command)


def _add_test(command: argparse.ArgumentParser) -> None:
    _add_table(command)
    command.add_argument("--x", required=True, metavar="COLUMN", help="the groups, or a number whose slope is tested")
    _add_columns(command, "--features", "the columns to test, by default all others with numbers")
    _add_columns(command, "--covariates", "what to adjust for")
    _add_columns(command, "--blocks", "the pairs or blocks")
    command.add_argument("--contrasts", help="pairwise or control")
    command.add_argument("--control", metavar="LEVEL", help="the group that the others are compared with")
    command.add_argument("--alternative", choices=_SIDES)
    command.add_argument("--equal-var", type=as_flag, metavar="true|false", help="false for Welch's test")
    command.add_argument("--ranks", type=as_flag, metavar="true|false", help="true for tests of ranks")
    _add_method(command, "bh")
    _add_output(command)


def _add_clusters(command: argparse.ArgumentParser) -> None:
    command.add_argument("file", metavar="ZMAP", help="a NIfTI image of z statistics, not thresholded")
    command.add_argument("--threshold", type=float, required=True, metavar="Z", help="what forms a cluster")
    command.add_argument("--mask", metavar="IMAGE", help="the voxels that were tested; by default, those not 0")
    command.add_argument("--atlas", metavar="IMAGE", help="an image of numbered regions")
    command.add_argument("--names", metavar="FILE", help="a table with the number and the name of each region")
    command.add_argument("--alternative", choices=_SIDES[:2], default="two-sided", help="by default, two-sided")
    command.add_argument("--connectivity", type=int, default=1, help="1 (the default), 2 or 3: 6, 18 or 26 neighbours")
    command.add_argument("--min-size", type=int, default=1, metavar="N", help="the smallest cluster to list")
    _add_method(command, "ari")
    _add_output(command)


def _add_methods(command: argparse.ArgumentParser) -> None:
    command.add_argument("name", nargs="?", metavar="NAME", help="a method to describe")


def _add_table(command: argparse.ArgumentParser) -> None:
    command.add_argument("file", metavar="FILE", help="delimited text, xlsx, xls, ods or parquet; - is standard input")
    reading = command.add_argument_group("reading (each is found from the file unless given)")
    for flag, settings in _OF_READING.items():
        reading.add_argument(flag, **settings)


def _add_method(command: argparse.ArgumentParser, default: str) -> None:
    command.add_argument("--method", default=default, help=f"from pdmt methods; by default, {default}")
    command.add_argument("--alpha", type=float, default=0.05, help="the level; by default, 0.05")
    command.add_argument(
        "--option", action="append", default=[], metavar="NAME=VALUE", help="an option of the method; may be repeated"
    )


def _add_output(command: argparse.ArgumentParser) -> None:
    output = command.add_argument_group("output")
    output.add_argument(
        "-o",
        "--out",
        help="data (.csv, .tsv, .parquet) or a report (.xlsx, .docx, .html, .md, .tex, .txt); - is CSV on standard "
        "output. By default, the report is printed.",
    )
    output.add_argument(
        "--format", choices=FORMATS, help="the format of standard output, or of OUT with no such ending"
    )
    output.add_argument(
        "--columns", action="append", help="your columns to show in a report; separate several by commas"
    )
    output.add_argument("--max-rows", type=int, metavar="N", help="the most rows to list in a report")
    output.add_argument("--verbatim", action="store_true", help="in csv and tsv, leave text that looks like a formula")
    output.add_argument("--strict", action="store_true", help="stop at the first warning, and write nothing")
