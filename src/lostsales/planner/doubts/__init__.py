"""What a careful buyer would query in a plan. Each flag says what was seen and what was done."""
