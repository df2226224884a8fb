"""The only caller of user code: copies, counts, budgets, differences, the box and the search path."""
