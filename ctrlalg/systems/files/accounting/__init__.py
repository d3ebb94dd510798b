"""The one check, for all formats, that nothing which could change the verdict is left unused.

A `Ledger` holds what was used and what is left. `points`, `controllers`, `gains` and `timebase` each look
through it for one kind of doubt. `doubts` raises the first, with the option that settles it.

Names, sizes and rounded numbers serve here only to decide whether to ask. They never select a variable.
"""
