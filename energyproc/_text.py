"""Users' text in terminals, and in files that spreadsheets open."""

_ACTIVE = ("=", "+", "-", "@", "\t", "\r")


def inert(text: str) -> str:
    """Text that a spreadsheet will not run as a formula. `original` undoes it."""
    return f"'{text}" if text.lstrip("'").startswith(_ACTIVE) else text


def original(text: str) -> str:
    return text[1:] if text.startswith("'") and text.lstrip("'").startswith(_ACTIVE) else text


def printable(text: str) -> str:
    """Text with its control characters spelt out, so that a terminal or a page only shows them."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
