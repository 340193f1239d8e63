"""Users' text inside the comments of generated files."""

import re

# Anything that could end a comment, splice lines, or read as a tool's directive.
_UNSAFE = re.compile(r"[^ -~]|[\\`\"]|(?<=\*)/|(?<=/)[*/]|(?<=\?)\?|(?i:(?<=translate)_)")


def comment_text(text: str) -> str:
    """The text in plain ASCII, with whatever is unsafe spelled as <U+hex>."""
    return _UNSAFE.sub(lambda found: f"<U+{ord(found[0]):04X}>", text)
