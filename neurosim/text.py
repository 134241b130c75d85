"""Users' text on its way to a terminal."""

import unicodedata


def printable(text: str) -> str:
    """With control characters spelled out, so that they cannot act on the terminal."""
    return "".join(
        ascii(letter)[1:-1] if unicodedata.category(letter) == "Cc" and letter != "\n" else letter
        for letter in text
    )
