"""OR-Tools' CP-SAT, for proofs and for schedules under tight rules.

OR-Tools and highspy crash in one process, so CP-SAT runs in a child. ``prover``, ``dialogue`` and
``child`` are this process's side. ``server``, ``settings`` and ``model`` run in the child, and
import OR-Tools only inside their functions, so that importing them is safe anywhere.
"""
