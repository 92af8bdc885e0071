"""The time-indexed relaxation of a whole host, solved by column generation at any horizon."""
