"""Reading a report back, as a browser would."""

from html.parser import HTMLParser


class Page(HTMLParser):
    """The tags of an HTML report, and its tables by title, each a dict of columns of text."""

    def __init__(self, report):
        super().__init__()
        self.tags, self.tables, self.notes, self._text, self._rows = set(), {}, {}, "", []
        self.feed(report.to_html())

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self._text = self._text + {"sup": "^", "i": ""}[tag] if tag in ("sup", "i") else ""
        if tag == "tr":
            self._rows.append([])

    def handle_data(self, data):
        self._text += data

    def handle_endtag(self, tag):
        if tag == "h2":
            self._title, self._rows = self._text, []
            self.notes[self._title] = ""
        elif tag == "p":
            self.notes[self._title] += self._text
        elif tag in ("th", "td"):
            self._rows[-1].append(self._text)
        elif tag == "table":
            self.tables[self._title] = {heading: cells for heading, *cells in zip(*self._rows, strict=True)}


def results_of(data, *args, **kwargs):
    return Page(data.mt.report(*args, **kwargs)).tables["Results"]
