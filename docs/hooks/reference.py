"""Corrections to how mkdocstrings shows NumPy-style docstrings."""

import re

from griffe import Extension

#: A line such as ``grouping : {"max", "fdr"}, default="max"``: its names, and its type.
FIELD = re.compile(
    r"^(\w[\w, ]*) : (.+?)(?:, (?:default|optional)\b.*)?$", re.MULTILINE
)
EMPTY_DESCRIPTION = re.compile(r'–\s*<div class="doc-md-description">\s*</div>')


class FieldsAsWritten(Extension):
    """Show each field's names and type as the docstring has them.

    Griffe reads types as Python, and would show "no-update" as a subtraction. It would
    also repeat the description of "y, X" for each of the two.
    """

    def on_object(self, *, obj, **kwargs):
        if obj.docstring is None:
            return
        written = {
            name: (names, kind)
            for names, kind in FIELD.findall(obj.docstring.value)
            for name in (names, *names.split(", "))
        }
        for section in obj.docstring.parsed:
            if section.kind.value not in ("parameters", "attributes", "returns"):
                continue
            for field in section.value:
                if field.name in written:
                    field.name, field.annotation = written[field.name]
                if isinstance(field.annotation, str):
                    field.annotation = field.annotation.replace("``", "")
            distinct = {(x.name, x.description): x for x in section.value}
            section.value = list(distinct.values())


def on_page_content(html, **kwargs):
    """Drop the dash after a type that has no description."""
    return EMPTY_DESCRIPTION.sub("", html)
