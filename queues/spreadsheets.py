"""What every writer of tables must know about spreadsheets."""


def starts_like_formula(text: str) -> bool:
    """Whether a spreadsheet might run this text, and not just show it. A leading apostrophe stops that."""
    return text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
