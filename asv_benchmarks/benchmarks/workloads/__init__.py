"""What is measured and how, for the asv suite and for the figures of the manual alike.

asv takes every function here whose name starts with ``time_``, ``mem_``, ``peakmem_`` or ``track_`` for a
benchmark, so none may.
"""
