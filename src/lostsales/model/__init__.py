"""The inventory system, and the accuracy and limits of a computation on it."""
