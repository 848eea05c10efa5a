"""An mkdocs hook that shows each picture's alternative text as its caption."""

import re

PICTURE = re.compile(r'<p>(<img alt="([^"]+)"[^>]*>)</p>')


def on_page_content(html, **kwargs):
    return PICTURE.sub(r"<figure>\1<figcaption>\2</figcaption></figure>", html)
