"""Statistical models of a region, and the level set that fits an outline to them.

"The paper" is that of ASOCEM, by Eldar, Amos and Shkolnisky. `methods/paper.py` follows it.
"""
