"""Concave penalties, the feedback arc set among them. They are NP-hard.

solve.py        whole weights, and the answer with its bound
reduction.py    exact reductions for the feedback arc set
search.py       the parts, their turns and the threads
part.py         which step comes next for one part
heuristics.py   better rankings: annealing, linear agony under other weights, crossover
packing.py      a lower bound from a fractional packing of cycles
programs.py     the proof by an integer program, where the packing falls short
"""
