"""Model files. Each number in a file is used or listed as unused, and in doubt the user decides.

1. `formats` finds out what kind of file it is. One reader for each kind yields a `Workspace` of named values.
2. `objects` and `selection` say which of them are the plants, their feedback and their timebase.
3. `model` converts those, and `accounting` stops if anything that is left over could change the verdict.
4. `loops` makes the arguments of `certify`.

No file is run or unpickled, and sizes are checked before anything is unpacked.
"""
