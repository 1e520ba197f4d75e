"""Statistics: a file for each family. None of them knows the design. `choice.statistic_for` chooses among them."""
