"""Write docs/bibliography.md. Run ``python -m docs.write_bibliography`` in the repository's root."""

from pathlib import Path

from pdmt._bibliography._works import reference_list, works

PAGE = Path(__file__).with_name("bibliography.md")
INTRODUCTION = """\
# Bibliography

The works that the [catalogue](catalogue.md), the records and the [reports](reports.md) cite. A report lists its own in
`references` and `to_bibtex()`. To add a work, enter it in `pdmt/_bibliography/works.toml`, and run
`python -m docs.write_bibliography`, which writes this page.

"""


def render() -> str:
    return INTRODUCTION + "".join(f"- {reference}\n" for reference in reference_list(works()))


if __name__ == "__main__":
    PAGE.write_text(render(), encoding="utf-8", newline="\n")
