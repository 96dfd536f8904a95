"""The strategies behind `auto`, one to a kind of problem."""
