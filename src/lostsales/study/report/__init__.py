"""Tables, figures and the report, made from datasets alone."""
