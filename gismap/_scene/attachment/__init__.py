"""Buildings and walls, stood on the finished ground and decks."""
