"""What is no sale, or no period: totals, returns, blanks, closed days and the like."""
