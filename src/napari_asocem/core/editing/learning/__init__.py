"""Learning from a person's corrections what to mask as well, and what to leave.

`learner` compares corrected masks with the method's, and gives `Lessons` of two sorts.

An addition is a kind of object that the person painted, and is found again by template matching:

1. `examples` fits discs into the painted objects, and `grouping` sorts them by size and pattern.
2. `channels` makes maps of intensity and texture.
3. `rings` turns the maps around a point into a vector, the point's description.
4. `template` fits a linear discriminant to the descriptions. It gives each point a score, and a
   stricter likeness from 0 to 1.
5. `search` finds the peaks of the score, `threshold` chooses the likeness that they need, and
   `outlines` draws the objects around them.

`kinds` and `fitting` run those steps when learning, and `additions` when detecting.

A release is a kind of masked piece that the person cleared. `traits` describes each piece by a few
numbers, and `releases` unmasks the pieces that resemble the cleared ones.

Lengths are in cells of the working grid, or in radii of the kind of object concerned.
"""
