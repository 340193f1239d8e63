"""Users' text inside generated files."""

import re

from plh.text import one_line

# Anything that could end a comment, splice lines, or read as a tool's directive.
_UNSAFE = re.compile(r"[^ -~]|[\\`\"]|(?<=\*)/|(?<=/)[*/]|(?<=\?)\?|(?i:(?<=translate)_)")
_MARKUP = re.compile(r"[\\`*_\[\]<>|&~$#!:@]")


def comment_text(text: str) -> str:
    """The text in plain ASCII, with whatever is unsafe spelled as <U+hex>."""
    return _UNSAFE.sub(lambda found: f"<U+{ord(found[0]):04X}>", text)


def markdown_text(text: str) -> str:
    return _MARKUP.sub(lambda found: f"&#{ord(found[0])};", one_line(text))


def c_string(text: str) -> str:
    """A C string literal of the text in UTF-8, with no character that a compiler could act on."""
    plain = re.compile(rb"[A-Za-z0-9 ./+-]")
    octets = (bytes([octet]) for octet in text.encode("utf-8", "replace"))
    return '"' + "".join(o.decode() if plain.match(o) else f"\\{o[0]:03o}" for o in octets) + '"'
