"""Model files for the command line. A file is understood whole, or refused with its line or variable named.

`formats` finds out what kind of file it is, and one reader for each kind turns it into a `Workspace` of named
values. `selection` then says which of them are the plant, the gains and the sample time. Nothing is evaluated
or unpickled, and sizes are checked before anything is unpacked.
"""
