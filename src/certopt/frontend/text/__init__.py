"""Private. Formula text and printed models, with the parser that Minibex shares."""
