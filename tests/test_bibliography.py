"""The bibliography holds every work that the package cites, and the manual shows it."""

import ast
import re

from docs import write_bibliography
from pdmt._bibliography._works import citations, find_work, reference_list, works
from pdmt.procedures._engine._catalogue import methods_of
from pdmt.procedures._engine._modules import MODULES_OF_VERB
from tests.support.shared import ROOT

KEY = re.compile(r"[^\W\d][\w .,'’-]* \((?:19|20)\d\d[a-z]?\)")


def keys_in(path):
    """The strings that are a citation and nothing else. This finds those that only an option brings in."""
    nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
    texts = [node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)]
    return set(filter(KEY.fullmatch, texts))


def test_every_key_that_the_package_cites_has_an_entry():
    cited = set().union(*map(keys_in, (ROOT / "pdmt").rglob("*.py")))
    own = [method for verb in MODULES_OF_VERB for method in methods_of(verb) if not method.is_users_own]
    cited |= {key for method in own for key in method.claim.references}
    assert len(cited) > 40
    assert not [key for key in cited if find_work(key) is None], "Enter them in pdmt/_bibliography/works.toml."


def test_a_key_names_its_authors_and_year_and_no_other_work():
    for key, work in works().items():
        assert key == work.keys[0]
        assert all(find_work(spelling) is work for spelling in work.keys)
        assert not work.doi or re.fullmatch(r"10\.\d{4,}/\S+", work.doi)


def test_the_keys_in_records_of_the_first_release_stay():
    preprints = ["Blanchard, Neuvial and Roquain (2017)", "Delattre and Roquain (2013)", "Durand (2018)"]
    assert all(map(find_work, preprints))


def test_a_work_is_cited_once_and_free_text_stands_as_typed():
    cited = ["Šidák (1967)", "Bretz et al. (2009)", "Bretz, Maurer, Brannath and Posch (2009)", "Our protocol (v2)"]
    assert citations(cited) == ["Šidák, 1967", "Bretz et al., 2009", "Our protocol (v2)"]
    assert [text[:5] for text in reference_list([*cited, "Tarone (1990)"])] == ["Bretz", "Our p", "Šidák", "Taron"]
    assert reference_list(["Holm (1979)"]) == [
        "Holm, S. (1979). A simple sequentially rejective multiple test procedure. "
        "Scandinavian Journal of Statistics, 6, 65–70."
    ]


def test_the_manual_page_is_current():
    page = write_bibliography.PAGE.read_text(encoding="utf-8")
    assert page == write_bibliography.render(), "Run python -m docs.write_bibliography."
