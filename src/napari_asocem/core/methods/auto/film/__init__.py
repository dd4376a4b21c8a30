"""Finding support film, from the edges of its holes.

`arcs` proposes circles, `edge` follows the real edge near each, `sides` measures what lies on its
two sides, and `holes` tests the edges and masks the film. `lacey` finds film without round holes.
"""
