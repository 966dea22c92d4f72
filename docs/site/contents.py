"""The site's navigation. Sphinx refuses a page that is not listed here."""


def _docs(names: str) -> list[str]:
    return [f"docs/{name}" for name in names.split()]


# For each page that leads to others: the captions of its sidebar, and the pages under each.
BELOW = {
    "index": {
        "": [
            "Start </docs/getting-started>",
            "Guide </docs/guide>",
            "notebooks/README",
            "Methods </docs/catalogue>",
            "reference/index",
            "About </docs/architecture>",
        ]
    },
    "docs/getting-started": {"": _docs("choosing terms migrating upgrading")},
    "docs/guide": {
        "By task": _docs("adjusting trial discrete neuroimaging dask"),
        "In and out": _docs("files command-line reports plots warnings record"),
        "By kind of method": _docs(
            "classical graphs intervals weighting fdp posthoc resampling clusters coarse-to-fine"
        ),
    },
    "notebooks/README": {"": ["notebooks/[0-9]*"]},
    "docs/architecture": {"": [*_docs("audit performance departures bibliography"), "CONTRIBUTING"]},
}


def toctrees(sections: dict[str, list[str]]) -> str:
    """Markdown that puts pages in the sidebar. A page is its path from the root, or ``Title </path>``."""
    blocks = []
    for caption, pages in sections.items():
        options = [":hidden:", ":glob:", *([f":caption: {caption}"] if caption else [])]
        entries = [page if "<" in page else f"/{page}" for page in pages]
        blocks.append("\n".join(["", "```{toctree}", *options, "", *entries, "```", ""]))
    return "".join(blocks)
