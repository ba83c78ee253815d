"""Which columns or fields are the clock, the sensors' names and the signals.

Names suggest the roles: `columns` for a table, `fields` for one record. Many rows then bear them
out or not, in one way for both: `clocks` and `sensors` judge a table, and `records` makes one.
"""
