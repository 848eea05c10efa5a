"""The built manual works with no network: it holds all that its pages load."""

import html
import re
import subprocess
import sys
from html.parser import HTMLParser
from urllib.parse import urlsplit

import pytest

from tests.support import ROOT


class Assets(HTMLParser):
    """The addresses that a browser fetches for a page without a click."""

    def __init__(self, text):
        super().__init__()
        self.addresses = []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        fetched = {"src", "srcset", "poster", "data"} | (
            {"href"} if tag != "a" else set()
        )
        self.addresses += [value for name, value in attributes if name in fetched]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    build = [sys.executable, "-m", "mkdocs", "build", "--quiet", "--site-dir", folder]
    subprocess.run(build, cwd=ROOT, check=True)
    return folder


def test_pages_and_styles_load_only_files_of_the_site(site):
    loads = [
        (page, address)
        for page in site.rglob("*.html")
        if page.name
        != "404.html"  # only a server shows it, so its paths start at the root
        for address in Assets(page.read_text("utf-8")).addresses
    ]
    loads += [
        (sheet, address)
        for sheet in site.rglob("*.css")
        for address in re.findall(
            r"""(?:url\(|@import\s+(?!url))["']?+(?!data:)([^"')]+)""",
            sheet.read_text("utf-8"),
        )
    ]
    assert {"css", "js", "png"} <= {address.rsplit(".")[-1] for _, address in loads}
    for file, address in loads:
        parts = urlsplit(address)
        assert not parts.netloc, f"{file.name} loads {address}"
        assert (file.parent / parts.path).exists(), f"{file.name} lacks {address}"

    # The theme's script goes to the network for a repository's stars, and for diagrams.
    for page in site.rglob("*.html"):
        text = page.read_text("utf-8")
        assert 'data-md-component="source"' not in text
        assert 'class="mermaid"' not in text


def test_reference_shows_a_parameters_choices_as_they_are_typed(site):
    reference = html.unescape((site / "api.html").read_text("utf-8"))
    assert '{"refit", "update", "no-update_params"}' in reference
