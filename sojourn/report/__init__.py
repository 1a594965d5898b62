"""A result as one page to hand to someone: `words/` says it, `pictures/` draws it, `document` lays it out."""
