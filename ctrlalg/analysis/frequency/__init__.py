"""Norms and Hankel singular values of linear systems, with proved bounds.

``h2``, ``hankel``
    The H2 norm and the Hankel singular values, from the enclosures of ``gramian``. The second also uses
    ``definite_factor`` and ``eigenvalues``.
``peak_gain``
    The H-infinity norm. ``search`` guesses the frequency of the peak, and ``response`` encloses the gain
    there, which is a lower bound. Upper bounds come from ``modal_bound``, ``bounded_real`` (perhaps in the
    ``coordinates`` of the Gramian) or ``level_sets``.
``witness``, ``quick_witness``
    A short matrix by which a certificate shows the peak gain to be below a level.
"""
