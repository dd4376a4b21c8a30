"""Arrays in, arrays out: the detection methods and what they share.

Start at `segment.py`. These words are used throughout:

pixel
    An element of the micrograph as it was given. Arrays are indexed ``[y, x]``.
cell
    An element of a binned image. A `Grid` says which pixels each cell covers.
working image, working grid
    The micrograph binned to about 512 cells a side, freed of detector faults and standardised, with
    matter dark. The methods see only this.
ice
    The vitreous ice that holds the particles: the clean background. Crystals that lie on it count
    as dirt.
film, dirt
    The two kinds of contamination: the carbon or gold support, and everything else.
spread
    A standard deviation that is estimated from the median absolute deviation.
"""
