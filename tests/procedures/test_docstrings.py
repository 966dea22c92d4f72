"""Each method's docstring is its one description, so it must agree with the code."""

import re

import pytest

import pdmt
from pdmt._bibliography._works import find_work
from pdmt.procedures._engine._catalogue import REQUIRED, methods_of
from pdmt.procedures._engine._help import docstring_of
from pdmt.procedures._engine._modules import MODULES_OF_VERB

METHODS = [method for verb in MODULES_OF_VERB for method in methods_of(verb) if not method.is_users_own]
every_method = pytest.mark.parametrize("method", METHODS, ids=lambda method: f"{method.verb}-{method.name}")

MODEL = pdmt.nulls.Independent()
# The options with which a claim cites further works.
CITING = {
    ("adjust", "bonferroni"): [{"k": 2}, {"effects": [1.0]}],
    ("adjust", "holm"): [{"k": 2}],
    ("adjust", "bh"): [{"weights": [1.0]}],
    ("adjust", "by"): [{"weights": [1.0]}],
    ("adjust", "qvalue"): [{"pi0": "bootstrap"}],
    ("adjust", "mwbh"): [{"rescale": True}],
    ("adjust", "fdp_markov"): [{"step": "up"}, {"rescale": True}, {"rescale": True, "step": "up"}],
    ("adjust", "maxt"): [{"null": pdmt.nulls.Gaussian(cov=[[1.0]], df=5)}],
    ("posthoc", "balanced"): [{"null": MODEL, "train": MODEL}],
    **{("combine", method.name): [{"at_least": 2}] for method in methods_of("combine")},
}


def section(method, title):
    found = re.search(rf"^{title}\n-+\n(.*?)(?=\n\n\w+\n---|\Z)", docstring_of(method), re.MULTILINE | re.DOTALL)
    return found[1] if found else ""


def cited_by_claims(method):
    defaults = {name: None if each.default is REQUIRED else each.default for name, each in method.parameters.items()}
    claims = [method.claim_with(defaults | options) for options in CITING.get((method.verb, method.name), [])]
    claims += [method.claim, *(method.on_evalues or ())[1:]]
    return {reference for claim in claims for reference in claim.references}


@every_method
def test_a_method_has_its_own_short_docstring(method):
    lines = docstring_of(method).splitlines()
    assert 8 <= len(lines) <= 25 and lines[0].endswith(".") and lines[1] == ""
    assert [docstring_of(other) for other in METHODS].count(docstring_of(method)) == 1


@every_method
def test_it_documents_exactly_its_options(method):
    documented = re.findall(r"^(\w[\w, ]*?)(?: : .*)?\n    \S", section(method, "Parameters"), re.MULTILINE)
    assert sorted(name for names in documented for name in names.split(", ")) == sorted(method.parameters)


@every_method
def test_its_references_are_those_of_its_claim_and_in_the_bibliography(method):
    text, cited = " ".join(section(method, "References").split()), cited_by_claims(method)
    assert all(find_work(reference) and reference in text for reference in cited)
    assert len(re.findall(r"\(\d{4}\w?\)", text)) == len(cited)


@every_method
def test_python_shows_it(method):
    shown = pdmt.methods(method.name)
    assert f"{method.name}: {method.title}" in shown
    assert docstring_of(method).replace("``", "`").replace("\\|", "|") in shown


def test_a_description_displays_as_it_prints():
    shown = pdmt.methods("Holm-Bonferroni")
    assert repr(shown) == str(shown) == pdmt.methods("holm") and "  error rate  FWER\n" in shown


def test_a_shared_name_shows_each_verb():
    assert re.findall(r"^  verb +(\w+)", pdmt.methods("bonferroni"), re.MULTILINE) == [
        "adjust",
        "combine",
        "intervals",
        "posthoc",
    ]


@pytest.mark.parametrize(("word", "message"), [("hollm", "Did you mean 'holm'"), (None, "None"), (["bh"], "bh")])
def test_an_unknown_word_is_an_error(word, message):
    with pytest.raises(ValueError, match=f"Unknown verb or method.*{message}"):
        pdmt.methods(word)


def test_a_users_method_shows_its_docstring_and_hides_no_verb():
    def doubled(p, alpha):
        """Double each p-value."""
        return 2 * p

    pdmt.register_method("pi0", doubled, aliases=["doubled"])
    assert pdmt.methods("doubled").endswith("Double each p-value.")
    assert "smoother" in pdmt.methods("pi0").index
