"""An mkdocs hook that typesets $...$ and $$...$$ as MathML, in pages and docstrings.

Browsers draw MathML themselves, so the site needs no script and works offline.
"""

import logging
import re

from latex2mathml.converter import convert
from markdown import Extension
from markdown.inlinepatterns import InlineProcessor
from mkdocs.plugins import event_priority

DISPLAY = r"(?<!\\)\$\$(.+?)\$\$"
#: As in Pandoc, no space inside the signs and no digit after them, so prices stay text.
INLINE = r"(?<![\\$])\$(?![\s$])([^$]+?)(?<![\s\\])\$(?!\d)"
FUNCTION = re.compile(r"<mi>(cos|sin|exp|log)</mi>")
#: After Markdown has set code spans aside (190), and before it reads backslashes (180).
PRIORITY = 185

log = logging.getLogger("mkdocs.hooks.mathml")


class Formula(InlineProcessor):
    def __init__(self, pattern, md, display):
        super().__init__(pattern, md)
        self.display = display

    def handleMatch(self, match, data):
        if (
            "\x02" in match[1]
        ):  # Markdown's mark for a code span, which no formula holds
            return None, None, None
        # The converter knows aligned equations by their other name.
        latex = match[1].strip().replace("{aligned}", "{align*}")
        mathml = convert(latex, display=self.display)
        # It takes these operators for letters, and would leave no space around them.
        mathml = mathml.replace("<mi>&#x0007E;</mi>", "<mo>∼</mo>")
        mathml = FUNCTION.sub(r'<mo lspace="0.17em" rspace="0.1em">\1</mo>', mathml)
        if unknown := re.findall(r"\\[A-Za-z]+", mathml):
            log.warning("Unknown LaTeX %s in %s", ", ".join(unknown), match[0])
        return self.md.htmlStash.store(mathml), match.start(), match.end()


class MathML(Extension):
    def extendMarkdown(self, md):
        md.ESCAPED_CHARS.append("$")
        md.inlinePatterns.register(
            Formula(DISPLAY, md, "block"), "display", PRIORITY + 1
        )
        md.inlinePatterns.register(Formula(INLINE, md, "inline"), "inline", PRIORITY)


@event_priority(100)  # before mkdocstrings takes the extensions for the docstrings
def on_config(config):
    config.markdown_extensions.append(MathML())
