"""The default method, "certified": approximate in floating point, refine, prove an error bound, and round.

Start with `solve`, which calls the rest in this order:

``compiled``
    Offers the equation to the C kernel. The adapter tries that first.
``linear``, ``riccati``
    Balance one kind of equation, and refine and prove its solution. ``refinement`` has their common loop.
``rising_precision``, ``precision_ceiling``, ``exact_fallback``
    Try again with more bits where doubles fail, and in the end in exact arithmetic.
``values``, ``zeros``
    Round the proved enclosures to float64, and find the entries that are exactly zero.
``closed_loop``, ``pole_proof``, ``pole_structure``, ``delay_lines``, ``stabilizing_gain``
    The gain and the poles of a Riccati solution.
``gramian_factor``, ``equilibrated_gramian``
    The Cholesky factor of a Gramian.
"""
