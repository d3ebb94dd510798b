"""The values that a MATLAB or Octave script leaves in its workspace. The script is never run.

tree-sitter parses it. `statements` goes through it once, from top to bottom, and `expressions` computes what
it knows how to. Anything else makes a variable `Unreadable`, with the line that is to blame. That is an error
only if the model depends on it.
"""
