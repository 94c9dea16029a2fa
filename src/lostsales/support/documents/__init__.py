"""Tables, figures and pages, in which users' text stays text."""
