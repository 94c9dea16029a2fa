"""What the stages hand each other: frozen arrays, with an entry or a row for each item."""
