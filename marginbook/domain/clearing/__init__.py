"""One day's clearing: from yesterday's book and today's facts to postings."""
