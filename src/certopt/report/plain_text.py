"""Users' text, made safe to show."""


def printable(text: str) -> str:
    """With each character that could steer a terminal, or hide, spelt out as Python would."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
