"""Sets of matrices, with operations whose results hold the exact result for every choice of members.

There are three kinds, because no one of them is quick at every size and precision.

`ArbEnclosure` (``in_arb``)
    One Arb ball an entry, at any precision. A call costs little, but a product does not run on BLAS.
    It serves small problems, and those whose approximate solver runs in Arb.
`DigitEnclosure` (``in_digits``)
    A fixed-point midpoint of any length, whose products run on BLAS without error, and one radius
    for the whole matrix. It serves the residuals of large problems, where most digits cancel,
    and their approximate solver beyond doubles.
`DoubleEnclosure` (``double_enclosure``)
    One double and one radius an entry. It is the cheapest, but never better than 53 bits. It serves
    proofs with room to spare, such as that a matrix is positive definite.

The first two implement `Enclosure` (``interface``), so refinement and its proofs are written once.
``loading`` encloses the user's data in them. ``rounding`` takes their result, a `ScaledEnclosure`,
to the nearest doubles.
"""
