"""Two corrections to how mkdocstrings shows NumPy-style docstrings."""

import re

from griffe import Extension

#: A line such as ``grouping : {"max", "fdr"}, default="max"``: its names, and its type.
FIELD = re.compile(
    r"^(\w[\w, ]*) : (.+?)(?:, (?:default|optional)\b.*)?$", re.MULTILINE
)
EMPTY_DESCRIPTION = re.compile(r'–\s*<div class="doc-md-description">\s*</div>')


class TypesAsWritten(Extension):
    """Griffe reads types as Python, and would show "no-update" as a subtraction."""

    def on_object(self, *, obj, **kwargs):
        if obj.docstring is None:
            return
        written = {
            name: kind
            for names, kind in FIELD.findall(obj.docstring.value)
            for name in (names, *names.split(", "))
        }
        for section in obj.docstring.parsed:
            if section.kind.value in ("parameters", "attributes"):
                for field in section.value:
                    field.annotation = written.get(field.name, field.annotation)


def on_page_content(html, **kwargs):
    """Drop the dash after a type that has no description."""
    return EMPTY_DESCRIPTION.sub("", html)
